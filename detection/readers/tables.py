"""Reads a table of samples from delimited text, a block of rows at a time.

The header says which columns hold the time, the acceleration and the rotation.
"""

import csv
import math
import re
import unicodedata
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from itertools import chain, islice
from typing import Any, TextIO

import numpy as np

from detection.readers.formats import Opener, open_text
from detection.recording import Array, UnusableRecording

TIME_NAMES = (
    "secondselapsed", "timesincestart", "t", "time", "timestamp", "seconds", "elapsed",
    "relativetime", "yyyymoddhhmisssss",
)  # fmt: skip
TIME_UNITS = {"s": 1.0, "sec": 1.0, "ms": 1e-3, "us": 1e-6, "μs": 1e-6, "ns": 1e-9}
# Names without their axis, best first. Physics Toolbox's `gF` has gravity and its `a` has none.
ACCELERATION_NAMES = (
    "gf", "totalacceleration", "acceleration", "accelerometer", "accel", "acc", "a", "",
    "linearacceleration",
)  # fmt: skip
ROTATION_NAMES = ("g", "gyroscope", "gyro", "gyr", "rotation", "w")
# Sensors that also give x, y and z, and whose readings can be as strong as gravity in some unit.
OTHER_SENSORS = ("gravity", "gyro", "magnet")
MAGNETIC_UNITS = ("μt", "ut")
UNIT_IN_NAME = re.compile(r"[(\[](.*)[)\]]|(?:_| in )(s|ms|us|ns|g|mg|ms2|dps)$")

BLOCK_ROWS = 20_000
SEPARATORS = "\t;,| "
MOST_LINES_BEFORE_HEADER = 200
LONGEST_LINE = 65_536
NO_HEADER = (
    "No header names a time and three axes. Expected t,ax,ay,az, or a CSV export of Sensor Logger, "
    "phyphox, Physics Toolbox or AndroSensor."
)

MISSING = {"", "na", "n/a", "#n/a", "null", "none", "-", "∞", "-∞"}
# Physics Toolbox writes 14:07:51:2360.
CLOCK = re.compile(r"(\d{1,2}):(\d\d):(\d\d)(?:[:.,](\d+))?")


@dataclass(frozen=True)
class Heading:
    name: str
    unit: str

    @classmethod
    def parse(cls, cell: str) -> "Heading":
        text = unicodedata.normalize("NFKC", cell).strip().lower()
        unit = UNIT_IN_NAME.search(text)
        name = re.sub(r"[\W_]", "", UNIT_IN_NAME.sub("", text))
        return cls(name, re.sub(r"[\s^]", "", unit[1] or unit[2] or "") if unit else "")


@dataclass(frozen=True)
class Columns:
    """Where the time, then x, y and z of one or two sensors, are found."""

    indices: tuple[int, ...]
    seconds_per_tick: float | None = None  # None: the header does not say.
    radians_per_turn_unit: float | None = None
    says_metres: bool = False  # Then a steady reading of 1 is not gravity in g.
    says_linear: bool = False
    says_other_sensor: bool = False
    names_no_sensor: bool = False  # Just x, y and z.
    whole_ticks: bool = False  # Then 1,020 is no fraction.


def find_columns(cells: list[str]) -> Columns | None:
    headings = [Heading.parse(cell) for cell in cells]
    names = [heading.name for heading in headings]
    time = next((names.index(name) for name in TIME_NAMES if name in names), None)
    if time is None:  # phyphox translates names, but not units.
        time = next((i for i, heading in enumerate(headings) if heading.unit == "s"), None)
    in_metres = [h.name[:-1] for h in headings if h.unit == "m/s2" and h.name.endswith("x")]
    acceleration = _axes(names, (*ACCELERATION_NAMES, *in_metres))
    rotation = _axes(names, ROTATION_NAMES)
    if time is None or not (acceleration or rotation):
        return None
    first = headings[(acceleration or rotation)[0]]
    tick = TIME_UNITS.get(headings[time].unit, 1.0 if "seconds" in names[time] else None)
    return Columns(
        indices=(time, *acceleration, *rotation),
        seconds_per_tick=tick,
        radians_per_turn_unit=_radians(headings[rotation[0]].unit) if rotation else None,
        says_metres=first.unit == "m/s2",
        says_linear=first.name.startswith("linear"),
        says_other_sensor=first.name.startswith(OTHER_SENSORS)
        or first.unit in MAGNETIC_UNITS
        or _radians(first.unit) is not None,
        names_no_sensor=first.name == "x",
        whole_ticks=names[time] == "timesincestart",
    )


def _axes(names: list[str], sensors: tuple[str, ...]) -> tuple[int, ...]:
    for sensor in sensors:
        for wanted in ([sensor + axis for axis in "xyz"], [axis + sensor for axis in "xyz"]):
            if all(name in names for name in wanted):
                return tuple(names.index(name) for name in wanted)
    return ()


def _radians(unit: str) -> float | None:
    if unit.startswith(("deg", "°", "dps")):
        return math.pi / 180
    return 1.0 if unit.startswith("rad") else None


class NoHeader(UnusableRecording):
    """The text is no table of samples."""


@dataclass(frozen=True)
class Table:
    opener: Opener
    separator: str
    header: list[str]
    header_line: int
    columns: Columns

    @classmethod
    def open(cls, opener: Opener) -> "Table":
        """Find the header, past any titles, comments and blank lines."""
        with open_text(opener) as text:
            for number in range(1, MOST_LINES_BEFORE_HEADER + 1):
                line = text.readline(LONGEST_LINE)
                if number == 1 and not line:
                    raise NoHeader("The file is empty.")
                for separator in SEPARATORS:
                    header = _cells(line, separator)
                    if columns := find_columns(header):
                        if _is_clock(text, separator, columns.indices[0]):
                            columns = replace(columns, seconds_per_tick=1.0)
                        return cls(opener, separator, header, number, columns)
        raise NoHeader(NO_HEADER)

    def blocks(self) -> Iterator[Array]:
        """The chosen columns as they were written, with NaN for blanks."""
        with open_text(self.opener) as text:
            rest, first = islice(text, self.header_line, None), self.header_line + 1
            while lines := list(islice(rest, BLOCK_ROWS)):
                block = self._quickly(lines)
                yield self._carefully(lines, first) if block is None else block
                first += len(lines)

    @property
    def _time(self) -> Callable[[str], float]:
        return _read_ticks if self.columns.whole_ticks else _read_time

    def _quickly(self, lines: list[str]) -> Array | None:
        """NumPy's parser is many times faster than ours, but takes only tidy rows."""
        text = "".join(lines).replace("\N{MINUS SIGN}", "-")
        if self.separator != ",":
            text = text.replace(",", ".")
        blank = self.separator * 2
        if self.separator != " " and blank in text:
            filled = f"{self.separator}nan{self.separator}"
            text = text.replace(blank, filled).replace(blank, filled)
        text = text.replace(f"{self.separator}\n", f"{self.separator}nan\n")
        if not (rows := [row for row in text.split("\n") if row]):
            return None
        indices = self.columns.indices
        is_plain = ":" not in rows[0] and not self.columns.whole_ticks
        clocks: dict[int | str, Any] = {} if is_plain else {indices[0]: self._time}
        try:
            block = np.loadtxt(
                rows,
                delimiter=self.separator,
                usecols=indices,
                converters=clocks,
                comments=None,
                quotechar='"',
                ndmin=2,
            )
        except ValueError:
            return None
        # A quotation mark that a label never closes swallows the rows after it.
        return block if len(block) == len(rows) else None

    def _carefully(self, lines: list[str], first: int) -> Array:
        rows = (self._row(line, number) for number, line in enumerate(lines, first))
        return np.fromiter(chain.from_iterable(rows), float).reshape(-1, len(self.columns.indices))

    def _row(self, line: str, line_number: int) -> list[float]:
        """No values for a comment, a repeated header, a footer or a last line that was cut off."""
        cells = _cells(line, self.separator)
        values: list[float] = []
        unreadable = []
        for index in self.columns.indices:
            read = _read_number if values else self._time
            try:
                values.append(read(cells[index] if index < len(cells) else ""))
            except ValueError:
                values.append(math.nan)
                unreadable.append(index)
        if not unreadable:
            return values
        if line.lstrip().startswith("#") or np.isnan(values).all() or not line.endswith("\n"):
            return []
        raise UnusableRecording(
            f"Line {line_number}, column {self.header[unreadable[0]].strip()!r}: "
            f"{cells[unreadable[0]][:40]!r} is not a number. Correct or delete that line."
        )


def _is_clock(text: TextIO, separator: str, column: int) -> bool:
    """Whether the next rows spell out their time, which then has no unit to guess."""
    lines = (text.readline(LONGEST_LINE) for _ in range(5))
    times = ("".join(_cells(line, separator)[column : column + 1]) for line in lines)
    return sum(bool(CLOCK.search(time)) for time in times) >= 3  # A comment may hold one.


def _cells(line: str, separator: str) -> list[str]:
    try:
        return next(csv.reader([line.lstrip("\ufeff")], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return []


def _read_number(cell: str) -> float:
    """NaN for a blank. Raises ValueError for anything else that is not a number."""
    text = "".join(cell.split()).strip("'").replace("\N{MINUS SIGN}", "-").lower()
    if text in MISSING:
        return math.nan
    if "," in text and "." in text:  # The first of the two groups thousands.
        text = text.replace("," if text.index(",") < text.index(".") else ".", "")
    return float(text.replace(",", "."))


def _read_time(cell: str) -> float:
    """A number as it stands, a clock as seconds from midnight, a date as epoch seconds."""
    if ":" not in cell:
        return _read_number(cell)
    if clock := CLOCK.fullmatch(cell.strip()):
        hours, minutes, seconds, fraction = clock.groups("0")
        return int(hours) * 3600 + int(minutes) * 60 + float(f"{seconds}.{fraction}")
    # AndroSensor writes 2025-03-18 10:15:00:020.
    moment = datetime.fromisoformat(re.sub(r"( \d\d:\d\d:\d\d):", r"\1.", cell.strip()))
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()


def _read_ticks(cell: str) -> float:
    """A count of ticks, whose thousands a spreadsheet may have grouped."""
    is_grouped = re.fullmatch(r"[1-9]\d{0,2}([.,]\d{3})+", cell.strip())
    return _read_time(re.sub(r"[.,]", "", cell) if is_grouped else cell)
