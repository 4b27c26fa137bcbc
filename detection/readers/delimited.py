"""Reads a table of samples from delimited text, a block of rows at a time."""

import csv
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import chain, islice
from typing import Any, TextIO

import numpy as np

from detection.readers import numbers
from detection.readers.columns import Columns, find_columns
from detection.readers.text import Opener, open_text
from detection.recording import Array, UnusableRecording

BLOCK_ROWS = 20_000
SEPARATORS = "\t;,| "
MOST_LINES_BEFORE_HEADER = 200
LONGEST_LINE = 65_536
NO_HEADER = (
    "No header names a time and three axes. Expected t,ax,ay,az, or a CSV export of Sensor Logger, "
    "phyphox, Physics Toolbox or AndroSensor."
)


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
        return numbers.whole_time if self.columns.whole_ticks else numbers.time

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
            read = numbers.number if values else self._time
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
    return sum(bool(numbers.CLOCK.search(time)) for time in times) >= 3  # A comment may hold one.


def _cells(line: str, separator: str) -> list[str]:
    try:
        return next(csv.reader([line.lstrip("\ufeff")], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return []
