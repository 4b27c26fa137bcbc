"""Jeon et al.'s rule: two peaks in a row over 1.8 g. The posture after them gives the direction.

Ours, where the paper is silent: they are separate rises within 1 s of the highest, and the
direction is where gravity points a second later, with z forwards and Android's sign.
"""

from collections.abc import Iterator

import numpy as np

from detection.detectors.base import Detector, Hit
from detection.posture import fall_direction
from detection.recording import Recording
from detection.signals import SLACK, gravity_between, peaks

THRESHOLD_G = 1.8
PAIR_SECONDS = 1.0


class Jeon(Detector):
    def hits(self, recording: Recording, start: float, end: float) -> Iterator[Hit]:
        for moment in recording.t[peaks(recording, THRESHOLD_G, PAIR_SECONDS, start, end)].tolist():
            near = recording.between(moment - PAIR_SECONDS - SLACK, moment + PAIR_SECONDS + SLACK)
            rises = np.diff((near.g_force > THRESHOLD_G).astype(int), prepend=0) == 1
            if rises.sum() >= 2:
                before = gravity_between(recording, moment - 3, moment - 1)
                after = gravity_between(recording, moment + 0.5, moment + 1.5)
                yield Hit(moment, fall_direction(before, after))
