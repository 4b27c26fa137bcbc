"""A stream's readings: how they are stored, and how they become one recording again.

Sensors are stored separately and paired only when read, because their readings are not taken at
the same instants and need not arrive in the same batch.
"""

from collections.abc import Iterable
from dataclasses import replace
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from detection import MINIMUM_RATE, G, Recording, UnusableRecording
from detection.recording import LARGEST_READING, NO_GRAVITY, UNITS, Array
from monitoring.models import Stream

LAYOUT = np.dtype([("sensor", "u1"), ("t", "<f8"), ("xyz", "<f4", 3)])
LATEST_CLOCK = 1e11
FURTHEST_PAIR_SECONDS = 0.25

Readings = NDArray[Any]

# The spread of the readings, in g, from which movement may hide gravity.
BRISK_G = 0.5


class SensorKind(IntEnum):
    """The values are stored."""

    TOTAL = 0  # Acceleration with gravity.
    LINEAR = 1  # Acceleration without it.
    GRAVITY = 2
    RAW = 3  # With gravity, uncalibrated.
    ROTATION = 4
    CAMERA = 5  # A vote for a fall. It has no values.


# The best first.
ACCELEROMETERS = (SensorKind.TOTAL, SensorKind.LINEAR, SensorKind.RAW)

Row = tuple[SensorKind, float, float, float, float]
"""Seconds on the sender's clock, then x, y and z in m/s² or rad/s."""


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
    return not _sensors(readings).isdisjoint(ACCELEROMETERS)


def lacks_gravity(readings: Readings) -> bool:
    return _sensors(readings) - {SensorKind.ROTATION} == {SensorKind.LINEAR}


def camera_votes(readings: Readings) -> list[float]:
    """The times of the votes, one to a second."""
    if SensorKind.CAMERA not in _sensors(readings):
        return []
    times = _of(readings, SensorKind.CAMERA)["t"]
    return times[np.unique(np.floor(times), return_index=True)[1]].tolist()


def to_recording(readings: Readings) -> Recording:
    sensors = _sensors(readings)
    present = [sensor for sensor in ACCELEROMETERS if sensor in sensors] or [SensorKind.TOTAL]
    sources = [_with_gravity(readings, sensor) for sensor in present]
    # The best source, unless it is far sparser than another.
    most = max(map(len, sources))
    table = next(source for source in sources if 2 * len(source) >= most)
    if SensorKind.ROTATION in sensors:
        rotation = _at_times(table[:, 0], _series(readings, SensorKind.ROTATION))
        table = np.column_stack([table, rotation])
    return Recording.from_table(table)


def _with_gravity(readings: Readings, sensor: SensorKind) -> Array:
    series = _series(readings, sensor)
    if sensor != SensorKind.LINEAR:
        return series
    series[:, 1:] += _at_times(series[:, 0], _series(readings, SensorKind.GRAVITY))
    return series[~np.isnan(series[:, 1])]


def spread_within_seconds(times: Array) -> Array:
    """Space out readings stamped in whole seconds, which is all that some clients can write."""
    if not len(times) or (times % 1).any():
        return times
    _, first, counts = np.unique(times, return_index=True, return_counts=True)
    place = np.arange(len(times)) - np.repeat(first, counts)
    # The last second may still be filling.
    room = np.append(counts[:-1], counts[-2:].max())
    return times + place / np.repeat(room, counts)


def _sensors(readings: Readings) -> set[int]:
    return set(readings["sensor"].tobytes())


def _of(readings: Readings, sensor: SensorKind) -> Readings:
    # With the member itself, NumPy takes several times as long.
    return readings[readings["sensor"] == sensor.value]


def _in_order(readings: Readings) -> Readings:
    return readings[np.argsort(readings["t"], kind="stable")]


def _series(readings: Readings, sensor: SensorKind) -> Array:
    own = _of(readings, sensor)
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


class Usable(NamedTuple):
    recording: Recording | None
    """In m/s²."""
    unit: str = ""
    """What the readings came in."""
    problem: str = ""


def usable(readings: Readings, known_unit: str = "") -> Usable:
    """The readings as a recording in which falls can be found, or the problem that prevents it.

    No sender states its unit, so that is guessed. `known_unit` is the stream's previous guess.
    """
    if lacks_gravity(readings):
        return Usable(None, problem=Stream.Problem.NO_GRAVITY)
    recording = to_recording(readings)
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
