"""Posture and the direction of a fall, from where gravity points.

Unlike detection itself, these must assume how the device is worn: y along the spine, either way
up, and z pointing forwards, as on a phone in a front pocket with its screen facing out.
"""

from typing import Literal

import numpy as np

from detection.recording import Array
from detection.signals import degrees_between, unit

Direction = Literal["forward", "backward", "lateral"]
DIRECTIONS: tuple[Direction, ...] = ("forward", "backward", "lateral")

LYING_DEGREES = 60
TOPPLED_DEGREES = 35


def is_upright(gravity: Array) -> bool:
    return bool(abs(unit(gravity)[1]) > np.cos(np.radians(LYING_DEGREES)))


def fall_direction(before: Array, after: Array) -> Direction | None:
    """Which way someone toppled. None if they were not upright before, or hardly tilted."""
    if not is_upright(before) or degrees_between(before, after) < TOPPLED_DEGREES:
        return None
    if abs(after[0]) > abs(after[2]):
        return "lateral"
    return "backward" if after[2] > 0 else "forward"
