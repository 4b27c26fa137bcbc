"""A sheet's lines, from CSV or a workbook, as records, without those that are not patients."""

import re
from collections.abc import Iterable, Iterator

from django.utils.translation import gettext as _

from exchange.formulas import unmark
from exchange.limits import MOST_COLUMNS
from exchange.reading import first_release
from exchange.reading.cells import Record
from exchange.reading.columns import BED_PARTS
from exchange.reading.header import Header, Line, no_header
from exchange.reading.layout import ColumnChoices, Layout
from exchange.report import FileRefused, Report, Result, RowRefused

TOTAL = re.compile(r"(grand |sub)?totals?( patients| rows)?[\s:\d]*", re.IGNORECASE)
VACANT = re.compile(r"\W*((empty|vacant|free|closed|unoccupied)( bed| room)?)?\W*", re.IGNORECASE)


def records(
    header: Header,
    lines: Iterable[Line],
    report: Report,
    choices: ColumnChoices | None = None,
    sheet: str = "",
) -> Iterator[Record]:
    """`sheet` is its name, if the file has several."""
    layout = _layout(header, report, choices or ColumnChoices(), sheet)
    width = len(header.headings)
    unnamed = {
        index: _("column %(number)s, which has no name") % {"number": index + 1}
        for index, heading in enumerate(layout.headings)
        if not (heading or layout.fields[index])
    }
    former = first_release.choose_columns(header.rows[-1][:MOST_COLUMNS] if header.rows else [])
    place_of = _("sheet %(sheet)s, row %(number)s") if sheet else _("row %(number)s")
    has_beds = not layout.columns.keys().isdisjoint(BED_PARTS)

    for number, untrimmed in lines:
        cells = [cell.strip() for cell in untrimmed]
        if number <= header.number or cells in header.rows or _says_nothing(cells):
            continue
        place = place_of % {"sheet": sheet, "number": number}
        if TOTAL.fullmatch(next(filter(None, cells))):
            report.add(Result.SKIPPED, place, detail=_("It is a total, not a patient."))
            continue
        if any(cells[width:]):
            advice = _(
                "It has more cells than the header. Put quotes around text that has a separator, "
                "such as a comma."
            )
            report.refuse(place, RowRefused(advice))
            if report.is_hopeless:
                return
            continue
        cells += [""] * (width - len(cells))
        for index, column in unnamed.items():
            if cells[index]:
                report.leave_unused(column)
        whole, cells = hash(tuple(cells)), list(map(unmark, cells))
        record = layout.record(place, cells, whole, sheet)
        if has_beds and _is_empty_bed(record):
            report.add(Result.SKIPPED, place, detail=_("Nobody is in this bed."))
        else:
            yield record._replace(former={name: cells[index] for name, index in former.items()})


def _layout(header: Header, report: Report, choices: ColumnChoices, sheet: str) -> Layout:
    if any(header.headings[MOST_COLUMNS:]):
        raise FileRefused(_("The file has more than %(most)s columns.") % {"most": MOST_COLUMNS})
    layout = Layout(header.headings[: MOST_COLUMNS + 1], choices, header.below)
    layout.show(report, header.below, sheet)
    if not layout.names_a_patient:
        choices.check_all_found()
        raise no_header()
    layout.check(report)
    return layout


def _says_nothing(cells: list[str]) -> bool:
    """An empty row, or a ruled line."""
    return not any(re.search(r"[^\W_]", cell) for cell in cells)


def _is_empty_bed(record: Record) -> bool:
    others = (text for name, text in record.cells.items() if name not in {"ward", *BED_PARTS})
    return all(map(VACANT.fullmatch, others)) and any(map(record.cells.get, BED_PARTS))
