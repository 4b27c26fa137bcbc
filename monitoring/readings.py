"""A stream's readings: how they are stored, and how they become one recording again.

Sensors are stored apart and paired late, because their readings are not taken at the same
instants and need not arrive in the same batch.
"""

from collections.abc import Iterable
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from detection.recording import LARGEST_READING, Array, Recording


class SensorKind(IntEnum):
    """The values are stored."""

    TOTAL = 0  # Acceleration with gravity.
    LINEAR = 1  # Acceleration without it.
    GRAVITY = 2
    RAW = 3  # With gravity, uncalibrated.
    ROTATION = 4
    CAMERA = 5  # A vote for a fall. It has no values.


ACCELEROMETERS = (SensorKind.TOTAL, SensorKind.LINEAR, SensorKind.RAW)
LAYOUT = np.dtype([("sensor", "u1"), ("t", "<f8"), ("xyz", "<f4", 3)])
LATEST_CLOCK = 1e11
FURTHEST_PAIR_SECONDS = 0.25

Row = tuple[SensorKind, float, float, float, float]
"""Seconds on the sender's clock, then x, y and z in m/s² or rad/s."""
Readings = NDArray[Any]


def pack(rows: list[Row]) -> Readings:
    """In time order, without the rows that no sensor could have given."""
    table = np.array(rows, dtype=np.float64).reshape(-1, 5)
    table = table[(np.abs(table[:, 1:]) <= [LATEST_CLOCK, *[LARGEST_READING] * 3]).all(axis=1)]
    readings = np.empty(len(table), LAYOUT)
    readings["sensor"], readings["t"], readings["xyz"] = table[:, 0], table[:, 1], table[:, 2:]
    return _in_order(readings)


def unpack(batches: Iterable[bytes | memoryview]) -> Readings:
    return _in_order(np.frombuffer(b"".join(batches), LAYOUT))


def has_acceleration(readings: Readings) -> bool:
    return bool(np.isin(readings["sensor"], ACCELEROMETERS).any())


def lacks_gravity(readings: Readings) -> bool:
    return set(np.unique(readings["sensor"])) - {SensorKind.ROTATION} == {SensorKind.LINEAR}


def camera_votes(readings: Readings) -> list[float]:
    """The times of the votes, one to a second."""
    times = readings["t"][readings["sensor"] == SensorKind.CAMERA]
    return times[np.unique(np.floor(times), return_index=True)[1]].tolist()


def to_recording(readings: Readings) -> Recording:
    linear = _series(readings, SensorKind.LINEAR)
    linear[:, 1:] += _at_times(linear[:, 0], _series(readings, SensorKind.GRAVITY))
    sources = [
        _series(readings, SensorKind.TOTAL),
        linear[~np.isnan(linear[:, 1])],
        _series(readings, SensorKind.RAW),
    ]
    # The best source, unless it is far sparser than another.
    most = max(map(len, sources))
    acceleration = next(source for source in sources if 2 * len(source) >= most)
    rotation = _at_times(acceleration[:, 0], _series(readings, SensorKind.ROTATION))
    return Recording.from_table(np.column_stack([acceleration, rotation]))


def spread_within_seconds(times: Array) -> Array:
    """Space out readings stamped in whole seconds, which is all that some clients can write."""
    if not len(times) or (times % 1).any():
        return times
    _, first, counts = np.unique(times, return_index=True, return_counts=True)
    place = np.arange(len(times)) - np.repeat(first, counts)
    # The last second may still be filling.
    room = np.append(counts[:-1], counts[-2:].max())
    return times + place / np.repeat(room, counts)


def _in_order(readings: Readings) -> Readings:
    return readings[np.argsort(readings["t"], kind="stable")]


def _series(readings: Readings, sensor: SensorKind) -> Array:
    own = readings[readings["sensor"] == sensor]
    return np.column_stack([spread_within_seconds(own["t"]), own["xyz"]])


def _at_times(times: Array, series: Array) -> Array:
    """A sensor's values at other times. NaN where it has no reading near."""
    if not len(series):
        return np.full((len(times), 3), np.nan)
    known = series[:, 0]
    values = np.column_stack([np.interp(times, known, series[:, axis]) for axis in (1, 2, 3)])
    earliest = np.searchsorted(known, times - FURTHEST_PAIR_SECONDS)
    values[earliest == np.searchsorted(known, times + FURTHEST_PAIR_SECONDS)] = np.nan
    return values
