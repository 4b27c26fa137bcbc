"""CSV, with any of the usual separators."""

import csv
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from itertools import chain, islice
from typing import TextIO

from django.utils.translation import gettext as _

from exchange.limits import LARGEST_RECORD, MB, MOST_LINES
from exchange.reading import table
from exchange.reading.cells import Record
from exchange.reading.header import LINES_SEARCHED, Line, likeliest_header, no_header
from exchange.reading.layout import ColumnChoices
from exchange.report import FileRefused, Report, grouped, too_many_rows

SEPARATORS = ",;\t|"


def records(text: TextIO, report: Report, choices: ColumnChoices | None = None) -> Iterator[Record]:
    choices = choices or ColumnChoices()
    headers = {
        separator: header
        for separator in SEPARATORS
        if (header := likeliest_header(_first_lines(text, separator), choices))
    }
    if not headers:
        raise no_header()
    separator = max(headers, key=lambda separator: headers[separator].merit)
    header = headers[separator]
    return table.records(header, _lines(text, separator, header.number), report, choices)


def _first_lines(text: TextIO, separator: str) -> Iterator[Line]:
    with suppress(FileRefused):
        yield from islice(_lines(text, separator, LINES_SEARCHED), LINES_SEARCHED)


def _lines(text: TextIO, separator: str, title_lines: int) -> Iterator[Line]:
    number, room = 1, LARGEST_RECORD

    def bounded() -> Iterator[str]:
        nonlocal room
        while line := text.readline(room + 1):
            room -= len(line)
            if room < 0:
                message = _("Row %(number)s is longer than %(most)s MB.")
                raise FileRefused(message % {"number": number, "most": LARGEST_RECORD // MB})
            yield line.replace("\0", "").removesuffix("\x1a")

    text.seek(0)
    reader = partial(csv.reader, bounded(), delimiter=separator, skipinitialspace=True)
    try:
        # A title may use quotes as it likes. In the data, one left open would swallow later rows.
        for cells in chain(islice(reader(), title_lines), reader(strict=True)):
            if number > MOST_LINES:
                raise too_many_rows()
            yield number, cells
            number, room = number + 1, LARGEST_RECORD
    except csv.Error:
        message = _(
            "Row %(number)s has a quotation mark that is misplaced or never closed, "
            "or a cell of more than %(most)s characters."
        )
        most = grouped(csv.field_size_limit())
        raise FileRefused(message % {"number": number, "most": most}) from None
