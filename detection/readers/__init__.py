"""Reads recordings from files: our CSV, Sensor Logger, phyphox, Physics Toolbox, AndroSensor.

The encoding, separator and decimal mark are worked out, and so are the units: m/s², g, milli-g or
ft/s² from the strength of gravity, seconds down to nanoseconds, radians or degrees. Rows that lack
a reading are skipped, and those that share a time are averaged. A file whose clock starts again and
covers the same seconds twice is refused. A workbook's sheet is held in memory whole.
"""

import math
from collections.abc import Iterator
from itertools import chain
from pathlib import Path

import numpy as np

from detection.readers.columns import Columns
from detection.readers.exports import ANOTHER_SENSOR, Sensor, open_export
from detection.readers.sensors import in_order
from detection.recording import NO_GRAVITY, UNITS, Recording, UnusableRecording

FASTEST_RADIANS = 40  # A second. Gyroscopes stop at 35, so more than this is in degrees.


def read_parts(path: Path) -> Iterator[Recording]:
    """A file as consecutive parts of bounded size, in SI units, with its first sample at time 0."""
    try:
        with open_export(path) as sensor:
            yield from _in_si_units(sensor)
    except OSError as error:
        raise UnusableRecording(f"{error.strerror or error}.") from None


def read(path: Path) -> Recording:
    return Recording.join(list(read_parts(path)))


def _in_si_units(sensor: Sensor) -> Iterator[Recording]:
    parts = in_order(sensor.blocks)
    first = _opening(parts)
    first.check_timing()
    scale = _acceleration_scale(first, sensor.columns)
    turn = _rotation_scale(first, sensor.columns)
    for part in chain([first], parts):
        rotation = None if part.rotation is None else part.rotation * turn
        yield Recording(part.t - first.start, part.acceleration * scale, rotation)


def _opening(parts: Iterator[Recording]) -> Recording:
    """Enough of the start to judge the rate and the units by."""
    opening = Recording.from_table(np.empty((0, 4)))
    for part in parts:
        opening = Recording.join([opening, part]) if len(opening.t) else part
        if opening.duration >= 30:
            break
    return opening


def _acceleration_scale(opening: Recording, columns: Columns) -> float:
    if columns.says_other_sensor:
        raise UnusableRecording(ANOTHER_SENSOR)
    if columns.says_linear:
        raise UnusableRecording(NO_GRAVITY)
    unit = opening.guess_unit()
    if unit == "g" and columns.says_metres:
        raise UnusableRecording(NO_GRAVITY)
    return UNITS[unit]


def _rotation_scale(opening: Recording, columns: Columns) -> float:
    if opening.rotation is None or columns.radians_per_turn_unit:
        return columns.radians_per_turn_unit or 1.0
    return math.pi / 180 if np.abs(opening.rotation).max() > FASTEST_RADIANS else 1.0
