"""Runs a detector over a recording of any length, a part at a time."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace

from detection.detectors.base import Detector, Fall
from detection.recording import Recording


def scan(detector: Detector, parts: Iterable[Recording]) -> Iterator[Fall]:
    """The falls that `detector.detect` would find in the parts joined together."""
    window, origin, judged_until = None, 0.0, -math.inf

    def falls_until(recording: Recording, end: float) -> Iterator[Fall]:
        for fall in detector.falls_between(recording, math.nextafter(judged_until, end), end):
            yield replace(fall, at=round(fall.at + recording.start - origin, 3))

    for part in parts:
        if window is None:
            window, origin = part, part.start
            continue
        final = window.end - detector.seconds_after
        yield from falls_until(window, final)
        judged_until = final
        window = Recording.join([window.between(final - detector.seconds_before, math.inf), part])
    if window is not None:
        yield from falls_until(window, math.inf)
