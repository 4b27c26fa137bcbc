"""A sheet's lines, from CSV or Excel, as records: finding the header and what is not a patient."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice

from exchange.formulas import unmark
from exchange.limits import MOST_COLUMNS
from exchange.reading.columns import NAME_FIELDS, choose_columns
from exchange.reading.rows import Record
from exchange.report import FileRefused, Report, Result, RowRefused

LINES_SEARCHED = 50
TOTAL = re.compile(r"(grand |sub)?totals?( patients| rows)?[\s:\d]*", re.IGNORECASE)

Line = tuple[int, list[str]]
"""Its number, as a spreadsheet shows it, and its cells."""


@dataclass(frozen=True)
class Header:
    number: int
    headings: list[str]
    columns: dict[str, int]

    @property
    def merit(self) -> tuple[int, int, int]:
        return len(self.columns), sum(map(bool, self.headings)), -self.number


def find_header(lines: Iterable[Line]) -> Header | None:
    """The line near the top that names the most fields, because a title may name one too."""
    headers = [
        Header(number, [cell.strip() for cell in cells], columns)
        for number, cells in islice(lines, LINES_SEARCHED)
        if (columns := choose_columns(cells[:MOST_COLUMNS])).keys()
        & {*NAME_FIELDS, "record_number"}
    ]
    return max(headers, key=lambda header: header.merit, default=None)


def no_header() -> FileRefused:
    return FileRefused(
        f"None of the first {LINES_SEARCHED} rows is a header. One must name the columns, "
        'with "name", or "first name" and "last name", among them.'
    )


def records(header: Header, lines: Iterable[Line], report: Report) -> Iterator[Record]:
    _check_headings(header, report)
    labels = {field: header.headings[index] for field, index in header.columns.items()}
    unnamed = [index for index, heading in enumerate(header.headings) if not heading]

    for number, untrimmed in lines:
        cells = [cell.strip() for cell in untrimmed]
        if number <= header.number or cells == header.headings or _says_nothing(cells):
            continue
        place = f"row {number}"
        if TOTAL.fullmatch(next(filter(None, cells))):
            report.add(Result.SKIPPED, place, detail="It is a total, not a patient.")
            continue
        if any(cells[len(header.headings) :]):
            advice = "It has more cells than the header. Text that holds a separator needs quotes."
            report.refuse(place, RowRefused(advice))
            if report.is_hopeless:
                return
            continue
        cells += [""] * (len(header.headings) - len(cells))
        for index in unnamed:
            if cells[index]:
                report.leave_unused(f"column {index + 1}, which has no name")
        values = {field: unmark(cells[index]) for field, index in header.columns.items()}
        yield Record(place, values, labels, whole=hash(tuple(cells)))


def _check_headings(header: Header, report: Report) -> None:
    if any(header.headings[MOST_COLUMNS:]):
        raise FileRefused(f"The file has more than {MOST_COLUMNS} columns.")
    for index, heading in enumerate(header.headings):
        if heading and index not in header.columns.values():
            report.leave_unused(heading)


def _says_nothing(cells: list[str]) -> bool:
    """An empty row, or a ruled line."""
    return not any(re.search(r"[^\W_]", cell) for cell in cells)
