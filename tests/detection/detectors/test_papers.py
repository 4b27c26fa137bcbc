"""Each paper's rules, one at a time."""

import numpy as np
import pytest

from detection import (
    DIRECTIONS,
    G,
    Recording,
    camera_confirms,
    get_detector,
    synthetic,
    trained_models,
)
from detection.detectors.khan import Khan
from detection.detectors.viet import Viet, warping_distances


def detect(name, rows):
    return get_detector(name).detect(Recording.from_rows(rows))


def at_rest(*blows, seconds=16):
    """A perfectly quiet sensor, with a single sample of the given g-force at each given second."""
    t = np.arange(seconds * 50) / 50
    rows = np.column_stack([t, 0 * t, G + 0 * t, 0 * t])
    for at, force in blows:
        rows[round(at * 50), 2] = force * G
    return rows


def fidgets(seconds, force=1.02):
    return [(second + 0.5, force) for second in seconds]


@pytest.mark.parametrize(
    ("blows", "falls"),
    [
        ([(3.5, 2.03)], [3.5]),  # Figure 10 alerts again at 10 s of standby: the same fall.
        ([(3.5, 2.02)], []),
        ([(3.5, 3), *fidgets([4, 5])], [3.5]),
        ([(3.5, 3), *fidgets([4, 5, 6])], []),
        ([(3.5, 3), *fidgets([8])], []),
        ([(3.5, 3), *fidgets([9])], [3.5]),
        ([(3.5, 3), *fidgets(range(4, 16), 1.0109)], [3.5]),
        ([(3.5, 3), *fidgets(range(4, 16), 1.0110)], []),
    ],
)
def test_irwan_wants_a_jolt_within_three_seconds_of_five_on_standby(blows, falls):
    assert [fall.at for fall in detect("irwan", at_rest(*blows))] == falls


def test_only_tuned_irwan_finds_a_fall_through_an_ordinary_sensors_noise():
    rows = np.array(synthetic.fall(16))
    rows[:, 1:] += np.random.default_rng(0).normal(0, 0.08, (len(rows), 3))
    assert detect("irwan", rows) == []
    assert len(detect("irwan-tuned", rows)) == 1


@pytest.mark.parametrize(
    ("blows", "count"),
    [
        ([(5, 2.5), (5.4, 1.85)], 1),
        ([(5, 2.5), (5.4, 1.75)], 0),
        ([(5, 2.5), (5.02, 2.4)], 0),
        ([(5, 2.5), (7, 2.5)], 0),
    ],
)
def test_jeon_wants_two_peaks_in_a_row_over_1_8_g(blows, count):
    assert len(detect("jeon", at_rest(*blows))) == count


@pytest.mark.parametrize("name", ["jeon", "vo-cnn"])
@pytest.mark.parametrize("direction", DIRECTIONS)
def test_jeon_and_vos_network_tell_the_direction(name, direction):
    assert [f.direction for f in detect(name, synthetic.fall(direction=direction))] == [direction]


def test_viets_thresholds_depend_on_where_the_phone_is():
    shallow = Recording.from_rows(synthetic.fall(lightest=0.52))
    assert len(Viet(position="hand").detect(shallow)) == 1
    assert Viet(position="chest-pocket").detect(shallow) == []


def test_viet_wants_a_dip_a_turn_and_stillness():
    assert len(detect("viet", synthetic.fall())) == 1
    assert detect("viet", synthetic.fall(lightest=0.9)) == []
    assert detect("viet", synthetic.jump()) == []
    thrashing = np.array(synthetic.fall())
    thrashing[265:, 1] += 6 * np.sin(8 * thrashing[265:, 0])
    assert detect("viet", thrashing) == []


@pytest.mark.parametrize(("tolerance", "up_after", "count"), [(10, 2, 1), (0, 2, 0), (0, None, 1)])
def test_viet_excuses_someone_who_gets_up_unless_a_template_matches(tolerance, up_after, count):
    viet = Viet(trained_models.load("viet") | {"tolerance": tolerance})
    assert len(viet.detect(Recording.from_rows(synthetic.fall(up_after=up_after)))) == count


def test_time_warping_forgives_timing_but_not_shape():
    templates = np.array([[1, 1, 1, 3, 1], [1, 2, 1, 1, 1], [0, 0, 0, 0, 0]], dtype=float)
    distances = warping_distances(np.array([1.0, 3, 1, 1, 1]), templates)
    assert distances.tolist() == pytest.approx([0, 1 / 5, 7 / 5])


@pytest.mark.parametrize(("force", "count"), [(1.81, 1), (1.79, 0)])
def test_vos_threshold_is_1_8_g(force, count):
    assert len(detect("vo-threshold", at_rest((5, force)))) == count


@pytest.mark.parametrize(("turning", "count"), [(8.1, 1), (7.9, 0)])
def test_vos_gyroscope_must_also_pass_8_radians_a_second(turning, count):
    rows = np.pad(at_rest((5, 2)), ((0, 0), (0, 3)))
    rows[240, 5] = turning
    assert len(detect("vo-threshold-gyro", rows)) == count
    assert len(detect("vo-threshold-gyro", rows[:, :4])) == 1


def test_vos_network_bridges_gaps_and_passes_over_a_run():
    rows = synthetic.fall()
    assert len(detect("vo-cnn", rows[:215] + rows[228:280] + rows[300:])) == 1
    assert detect("vo-cnn", synthetic.running()) == []


@pytest.mark.parametrize("gyroscope", [False, True])
def test_khan_finds_a_fall_with_or_without_a_gyroscope(gyroscope):
    assert len(detect("khan", synthetic.fall(gyroscope=gyroscope))) == 1
    assert detect("khan", synthetic.walking(gyroscope=gyroscope)) == []


def test_khan_names_other_activities():
    recording = Recording.from_rows(synthetic.still(gyroscope=True))
    assert Khan().classify(recording, 5) == ("still", "still")


@pytest.mark.parametrize(
    ("classes", "camera", "count"),
    [
        (("fall", "fall"), None, 1),
        (("fall", "fall"), False, 1),
        (("fall", "bending"), None, 0),
        (("fall", "bending"), False, 0),
        (("bending", "fall"), True, 1),
        (("bending", "still"), True, 0),
    ],
)
def test_khan_takes_two_votes_of_three(monkeypatch, classes, camera, count):
    monkeypatch.setattr(Khan, "classify", lambda *_: classes)
    khan = Khan(camera=None if camera is None else lambda _: camera)
    assert len(khan.detect(Recording.from_rows(at_rest((5, 3))))) == count


def test_a_cameras_vote_counts_only_beside_motion_like_a_fall():
    fall = Recording.from_rows(synthetic.fall(20))
    assert camera_confirms(fall, 5.5)
    assert not camera_confirms(fall, 15)
    assert not camera_confirms(Recording.from_rows(synthetic.walking()), 5)
