"""Irwan and Soewito's rule (their figure 10): a jolt, then five seconds on standby.

The paper's standby threshold is below most sensors' noise, so it finds next to nothing. `irwan-
tuned` takes the best pair of thresholds from a grid. Both need up to 9 s after the impact, which a
phone's window and many recordings lack.

Ours, where the paper is silent: seconds start on the clock's whole seconds, and the repeats after
10 and 15 s count as the same fall.
"""

from collections.abc import Iterator

import numpy as np

from detection import trained_models
from detection.detectors.base import Detector, Hit
from detection.recording import Recording

# Both in g, and both compared with the highest less the lowest g-force of one second.
STANDBY_THRESHOLD = 0.01092676
FALL_THRESHOLD = 1.025697539
JOLT_SECONDS = 3
STANDBY_SECONDS = 5


class Irwan(Detector):
    seconds_after = JOLT_SECONDS + STANDBY_SECONDS + 1.0
    standby_threshold = STANDBY_THRESHOLD
    fall_threshold = FALL_THRESHOLD

    def hits(self, recording: Recording, start: float, end: float) -> Iterator[Hit]:
        for moment, jolt in jolts_before_standby(recording, self.standby_threshold):
            if jolt >= self.fall_threshold and start <= moment <= end:
                yield Hit(moment)


class IrwanTuned(Irwan):
    """The same rule, with the thresholds that did best on the public recordings."""

    def __init__(self, model: trained_models.Model | None = None) -> None:
        model = model or trained_models.load("irwan-tuned")
        self.standby_threshold = model["standby_threshold"]
        self.fall_threshold = model["fall_threshold"]


def jolts_before_standby(recording: Recording, threshold: float) -> Iterator[tuple[float, float]]:
    """For each long standby: the peak's time, and the largest difference, in the 3 s before it."""
    seconds, first = np.unique(np.floor(recording.t), return_index=True)
    force = recording.g_force
    # The last second is not over, so it is not judged.
    differences = (np.maximum.reduceat(force, first) - np.minimum.reduceat(force, first))[:-1]
    on_standby = np.concatenate([[False], differences <= threshold, [False]])
    for begin, stop in np.flatnonzero(np.diff(on_standby)).reshape(-1, 2):
        earliest = np.searchsorted(seconds, seconds[begin] - JOLT_SECONDS)
        if stop - begin < STANDBY_SECONDS or earliest == begin:
            continue
        if seconds[begin + STANDBY_SECONDS - 1] - seconds[begin] < STANDBY_SECONDS:  # No gap.
            peak = first[earliest] + force[first[earliest] : first[begin]].argmax()
            yield float(recording.t[peak]), float(differences[earliest:begin].max())
