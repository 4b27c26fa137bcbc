"""Every detector gives the same falls on a stream, and on a file in parts, as on the whole."""

import numpy as np
import pytest

from detection import DETECTOR_NAMES, Recording, get_detector, synthetic
from detection.detectors.base import scan

EPOCH = 1_772_615_700.37


@pytest.fixture(scope="module")
def day():
    scenes = [
        synthetic.fall(16, at=2, gyroscope=True),
        synthetic.running(6, gyroscope=True),
        synthetic.fall(16, direction="lateral", gyroscope=True),
        synthetic.dropped_phone(gyroscope=True),
        synthetic.fall(16, direction="backward", gyroscope=True),
        synthetic.still(16, lying=True, gyroscope=True),
    ]
    rows = np.vstack(scenes)
    rows[:, 0] = EPOCH + np.arange(len(rows)) / 50
    return Recording.from_rows(rows)


DETECTORS = [*((name, "trunk") for name in DETECTOR_NAMES), ("mas", "wrist")]


@pytest.mark.parametrize(("name", "worn"), DETECTORS)
def test_a_stream_gives_the_same_falls(day, name, worn):
    detector = get_detector(name, worn=worn)
    history, found = detector.seconds_before + detector.seconds_after + 1.1, set()
    for now in np.arange(day.start + 1, day.end + 1):
        window = day.between(now - history, now)
        for fall in detector.detect(window, started=window.start == day.start, ended=False):
            found.add((round(window.start + fall.at - day.start, 2), fall.direction))
    assert len(found) >= 3
    assert found == {(fall.at, fall.direction) for fall in detector.detect(day)}


@pytest.mark.parametrize(("name", "worn"), DETECTORS)
@pytest.mark.parametrize("size", [37, 1000])
def test_a_file_read_in_parts_gives_the_same_falls(day, name, worn, size):
    table = day.table()
    table[1000:, 0] += 500  # A pause, with a fall soon after it.
    parts = [Recording.from_table(table[i : i + size]) for i in range(0, len(table), size)]
    detector = get_detector(name, worn=worn)
    assert list(scan(detector, parts)) == detector.detect(Recording.from_table(table))


def test_an_unknown_detector_is_refused_with_the_choices():
    with pytest.raises(ValueError, match="Choose from mas, irwan"):
        get_detector("best")
