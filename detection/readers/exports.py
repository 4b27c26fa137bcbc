"""Reads recordings from files: our CSV, Sensor Logger, phyphox, Physics Toolbox, AndroSensor.

It finds the acceleration, with gravity, in a CSV or JSON file, a workbook, a zip or a folder.
The encoding, separator and decimal mark are worked out, and so are the units: m/s², g, milli-g or
ft/s² from the strength of gravity, seconds down to nanoseconds, radians or degrees. Rows that lack
a reading are skipped, and those that share a time are averaged. A file whose clock starts again and
covers the same seconds twice is refused.
"""

import math
import re
import zipfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from pathlib import Path, PurePosixPath
from typing import IO

import numpy as np

from detection.readers import formats
from detection.readers.clocks import in_order, in_seconds, joined
from detection.readers.formats import Opener, is_json, json_blocks, open_text, opener_of
from detection.readers.tables import OTHER_SENSORS, Columns, NoHeader, Table
from detection.recording import NO_GRAVITY, UNITS, Array, Recording, UnusableRecording

PLAIN = Columns(indices=(0, 1, 2, 3))
ACCELEROMETERS = ("totalacceleration", "rawdata", "accelerometer", "accelerometeruncalibrated")
NO_ACCELERATION = (
    "It holds no accelerometer readings. Expected Sensor Logger's TotalAcceleration, or "
    "Accelerometer with Gravity, or phyphox's Raw Data."
)
ANOTHER_SENSOR = (
    "These readings are of gravity alone, a gyroscope or a magnetometer, and show no impact. "
    "Give the whole export, or the accelerometer's file."
)

FASTEST_RADIANS = 40  # A second. Gyroscopes stop at 35, so more than this is in degrees.


@dataclass(frozen=True)
class Sensor:
    blocks: Iterator[Array]  # Seconds, then three or six readings in the file's own units.
    columns: Columns = PLAIN


def read_parts(path: Path) -> Iterator[Recording]:
    """A file as consecutive parts of bounded size, in SI units, with its first sample at time 0."""
    try:
        with _open_export(path) as sensor:
            yield from _in_si_units(sensor)
    except OSError as error:
        raise UnusableRecording(f"{error.strerror or error}.") from None


def read(path: Path) -> Recording:
    return Recording.join(list(read_parts(path)))


@contextmanager
def _open_export(path: Path) -> Iterator[Sensor]:
    """The file's acceleration, followed by its rotation if it has any."""
    if path.is_dir():
        files = {file.name: opener_of(file) for file in sorted(path.iterdir())}
        yield _combine(partial(_from_files, files))
        return
    opener = opener_of(path)
    with opener() as file:
        start = file.read(4)
    if start == formats.OLD_FORMAT:
        yield _from_sheets(formats.open_xls(path))
    elif start in (b"PK\3\4", b"PK\5\6"):  # The second is an empty zip.
        with _open_zip(path) as archive:
            if formats.is_workbook(archive):
                with formats.open_xlsx(path, archive) as sheets:
                    yield _from_sheets(sheets)
                return
            members = {name: partial(_open_member, archive, name) for name in archive.namelist()}
            yield _combine(partial(_from_files, members))
    elif is_json(opener):
        yield _combine(partial(_from_json, opener))
    else:
        sensor = _from_table(opener)
        # Only a file's name tells Sensor Logger's sensors apart.
        if sensor.columns.names_no_sensor and _sensor_name(path.name).startswith(OTHER_SENSORS):
            raise UnusableRecording(ANOTHER_SENSOR)
        yield sensor


def _combine(find: Callable[[str], Sensor | None]) -> Sensor:
    sensor = _with_gravity(find)
    if len(sensor.columns.indices) == 4 and (gyroscope := find("gyroscope")):
        radians = gyroscope.columns.radians_per_turn_unit
        columns = replace(sensor.columns, radians_per_turn_unit=radians)
        return Sensor(joined(sensor.blocks, gyroscope.blocks), columns)
    return sensor


def _with_gravity(find: Callable[[str], Sensor | None]) -> Sensor:
    if total := find("totalacceleration") or find("rawdata"):
        return total
    # phyphox's "accelerometer" has gravity, and names its unit. Sensor Logger's does neither.
    accelerometer = find("accelerometer")
    if accelerometer and accelerometer.columns.says_metres:
        return accelerometer
    if accelerometer and (gravity := find("gravity")):
        return Sensor(map(_add_gravity, joined(accelerometer.blocks, gravity.blocks)))
    if sensor := find("accelerometeruncalibrated") or accelerometer:
        return sensor
    raise UnusableRecording(NO_GRAVITY if find("linearacceleration") else NO_ACCELERATION)


def _add_gravity(block: Array) -> Array:
    block[:, 1:4] += block[:, 4:7]
    return block[:, :4]


def _from_table(opener: Opener) -> Sensor:
    table = Table.open(opener)
    return Sensor(in_seconds(table.blocks(), table.columns.seconds_per_tick), table.columns)


def _from_files(files: Mapping[str, Opener], name: str) -> Sensor | None:
    """Sensor Logger leaves an empty file, or just a header, for a sensor that sent nothing."""
    matches = [file for file in files if _sensor_name(file) == name]
    if len(matches) > 1:
        raise UnusableRecording(f"It holds several recordings ({', '.join(matches)}). Give one.")
    if not matches:
        return None
    with open_text(files[matches[0]]) as text:
        if not text.read(64).strip():
            return None
    return _unless_silent(_from_table(files[matches[0]]))


def _from_sheets(sheets: Mapping[str, Opener]) -> Sensor:
    """Sheets are named like the files in a zip, unless they were translated or saved anew."""
    files = {f"{title}.csv": opener for title, opener in sheets.items()}
    if not any(_sensor_name(file) in ACCELEROMETERS for file in files):
        found = [title for title, opener in sheets.items() if _has_acceleration(opener)]
        if len(found) > 1:
            raise UnusableRecording(f"It holds several recordings ({', '.join(found)}). Give one.")
        if found:
            files["Raw Data.csv"] = files.pop(f"{found[0]}.csv")
        elif len(sheets) == 1:
            return _from_table(*sheets.values())
    return _combine(partial(_from_files, files))


def _has_acceleration(opener: Opener) -> bool:
    with suppress(NoHeader):
        columns = Table.open(opener).columns
        return not (columns.says_linear or columns.says_other_sensor or columns.names_no_sensor)
    return False


def _from_json(opener: Opener, name: str) -> Sensor | None:
    return _unless_silent(Sensor(in_seconds(json_blocks(opener, name), 1.0)))


def _unless_silent(sensor: Sensor) -> Sensor | None:
    first = next(sensor.blocks, None)
    return None if first is None else Sensor(chain([first], sensor.blocks), sensor.columns)


def _sensor_name(file: str) -> str:
    name = PurePosixPath(file).name.lower()
    match = re.fullmatch(r"(\w[\w ]*)\.(csv|tsv|txt)(\.gz)?", name)
    return re.sub(r"[ _]", "", match[1]) if match else ""


def _open_zip(path: Path) -> zipfile.ZipFile:
    try:
        return zipfile.ZipFile(path)
    except (zipfile.BadZipFile, NotImplementedError, UnicodeDecodeError):
        raise UnusableRecording("The zip is damaged or cut short. Export it again.") from None


def _open_member(archive: zipfile.ZipFile, name: str) -> IO[bytes]:
    try:
        return archive.open(name)
    except (RuntimeError, zipfile.BadZipFile, OSError, UnicodeDecodeError) as error:
        # A password, unknown compression, or damage.
        raise UnusableRecording(f"{name} cannot be unpacked ({error}). Unzip it first.") from None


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
