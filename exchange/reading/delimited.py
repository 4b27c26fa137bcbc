"""CSV, with any of the usual separators."""

import csv
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from typing import TextIO

from exchange.limits import LARGEST_RECORD, MB, MOST_ROWS
from exchange.reading import table
from exchange.reading.rows import Record
from exchange.report import FileRefused, Report

SEPARATORS = ",;\t|"
# Excel's own limit. Most may be empty.
MOST_LINES = 1_048_576


def records(text: TextIO, report: Report) -> Iterator[Record]:
    headers = {
        separator: header
        for separator in SEPARATORS
        if (header := table.find_header(_first_lines(text, separator)))
    }
    if not headers:
        raise table.no_header()
    separator = max(headers, key=lambda separator: headers[separator].merit)
    return table.records(headers[separator], _lines(text, separator), report)


def _first_lines(text: TextIO, separator: str) -> Iterator[table.Line]:
    # With the wrong separator, quotes seem to be misplaced.
    with suppress(FileRefused):
        yield from islice(_lines(text, separator, strict=False), table.LINES_SEARCHED)


def _lines(text: TextIO, separator: str, *, strict: bool = True) -> Iterator[table.Line]:
    number, room = 0, LARGEST_RECORD

    def bounded() -> Iterator[str]:
        nonlocal room
        while line := text.readline(room + 1):
            room -= len(line)
            if room < 0:
                raise FileRefused(f"Row {number + 1} is longer than {LARGEST_RECORD // MB} MB.")
            yield line.replace("\0", "").removesuffix("\x1a")

    text.seek(0)
    try:
        # Strict, because a quote that is never closed would swallow the rows after it.
        for cells in csv.reader(
            bounded(), delimiter=separator, skipinitialspace=True, strict=strict
        ):
            number, room = number + 1, LARGEST_RECORD
            if number > MOST_LINES:
                raise FileRefused(f"The file has more than {MOST_ROWS:,} rows. Split it.")
            yield number, cells
    except csv.Error:
        raise FileRefused(
            f"Row {number + 1} has a quotation mark that is misplaced or never closed, "
            f"or a cell of more than {csv.field_size_limit():,} characters."
        ) from None
