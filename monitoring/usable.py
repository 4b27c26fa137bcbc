"""Whether falls can be found in a stream's readings, whose unit nobody has stated."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from detection import MINIMUM_RATE, G, Recording, UnusableRecording
from detection.recording import NO_GRAVITY, UNITS
from monitoring import readings as packing
from monitoring.models import Stream
from monitoring.readings import Readings

# The spread of the readings, in g, from which movement may hide gravity.
BRISK_G = 0.5


class Usable(NamedTuple):
    recording: Recording | None
    """In m/s²."""
    unit: str = ""
    """What the readings came in."""
    problem: str = ""


def usable(readings: Readings, known_unit: str = "") -> Usable:
    """`known_unit` is what the stream had until now."""
    if packing.lacks_gravity(readings):
        return Usable(None, problem=Stream.Problem.NO_GRAVITY)
    recording = packing.to_recording(readings)
    if len(recording.t) < MINIMUM_RATE or recording.rate < MINIMUM_RATE:
        return Usable(None, known_unit, Stream.Problem.TOO_SLOW)
    try:
        unit = recording.guess_unit()
    except UnusableRecording as error:
        if not (known_unit and _is_brisk(recording, known_unit)):
            is_weightless = str(error) == NO_GRAVITY
            problem = Stream.Problem.NO_GRAVITY if is_weightless else Stream.Problem.UNUSABLE
            return Usable(None, problem=problem)
        unit = known_unit
    if UNITS[unit] != 1:
        recording = replace(recording, acceleration=recording.acceleration * UNITS[unit])
    return Usable(recording, unit)


def _is_brisk(recording: Recording, unit: str) -> bool:
    return bool(np.sqrt(recording.acceleration.var(axis=0).sum()) * UNITS[unit] / G > BRISK_G)
