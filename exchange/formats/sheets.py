"""Sheets of patients, from CSV or a workbook, as records.

Totals, empty beds and sheets that list other people are left out.
"""

import csv
import re
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import chain, islice
from typing import NamedTuple, TextIO

from django.utils.translation import gettext as _

from exchange.cells import Record, clean, unmark
from exchange.columns.fields import BED_PARTS, NAME_FIELDS
from exchange.columns.header import LINES_SEARCHED, Header, Line, likeliest_header, no_header
from exchange.columns.headings import vocabulary_for
from exchange.columns.layout import ColumnChoices, Layout
from exchange.limits import LARGEST_RECORD, MB, MOST_COLUMNS, MOST_LINES
from exchange.report import FileRefused, Report, Result, RowRefused, grouped, quote, too_many_rows
from patients.text import fold, ward_key, words
from patients.vocabulary.language import Language

SEPARATORS = ",;\t|"


class Sheet(NamedTuple):
    title: str
    is_visible: bool
    lines: Callable[[], Iterator[Line]]


class _Listing(NamedTuple):
    sheet: Sheet
    header: Header
    fields: set[str]
    ward: str
    is_of_others: bool
    """Its name says that it lists staff, say, or those who have left."""


def workbook_records(
    sheets: Sequence[Sheet], report: Report, choices: ColumnChoices, known_wards: Collection[str]
) -> Iterator[Record]:
    listings = _choose(sheets, choices, set(map(ward_key, known_wards)))
    titles = ", ".join(quote(each.sheet.title) for each in listings[:10])
    for sheet in sheets:
        if all(sheet is not each.sheet for each in listings):
            message = _("Sheet %(name)s was not read, only %(others)s.")
            report.note(message % {"name": quote(sheet.title), "others": titles})
    for sheet, header, _fields, ward, _is_of_others in listings:
        if ward:
            message = _("The patients of sheet %(name)s were put on the ward of that name.")
            report.note(message % {"name": quote(ward)})
        name = quote(sheet.title) if len(listings) > 1 else ""
        for record in _sheet_records(header, sheet.lines(), report, choices, name):
            if ward:
                record.cells["ward"] = ward
            yield record


def _choose(sheets: Sequence[Sheet], choices: ColumnChoices, wards: set[str]) -> list[_Listing]:
    """The fullest list of patients, and those that are like it."""
    headers = [
        (sheet, header)
        for sheet in sheets
        if sheet.is_visible and (header := likeliest_header(sheet.lines(), choices))
    ]
    headings = (each for _sheet, header in headers for each in header.headings[:MOST_COLUMNS])
    language = vocabulary_for(headings).words
    found = []
    for sheet, header in headers:
        fields = set(Layout(header.headings, choices).columns)
        is_of_others = bool(re.search(rf"\b({language.not_patients})\b", fold(sheet.title)))
        ward = "" if "ward" in fields or is_of_others else _ward_named(sheet.title, wards, language)
        found.append(
            _Listing(sheet, header, fields | ({"ward"} if ward else set()), ward, is_of_others)
        )
    if not found:
        raise no_header()
    found.sort(
        key=lambda each: (
            not each.fields & {*NAME_FIELDS, "record_number"},
            each.is_of_others,
            -len(each.fields),
        )
    )
    return [found[0], *(each for each in found[1:] if _is_like(each, found[0]))]


def _is_like(listing: _Listing, fullest: _Listing) -> bool:
    fields = listing.fields
    if listing.is_of_others or not fields & NAME_FIELDS:
        return False
    # A name and a phone may be anyone's.
    only_patients_have = {"record_number", "date_of_birth", *BED_PARTS}
    has_same_columns = fields - {"ward"} == fullest.fields - {"ward"}
    return bool(listing.ward or has_same_columns or fields & fullest.fields & only_patients_have)


def _ward_named(title: str, wards: set[str], language: Language) -> str:
    title = clean("ward", title)
    if all(re.fullmatch(language.just_ward, word) for word in words(title)):
        return ""
    says_ward = re.search(rf"\b({language.ward})(?![^\W\d])", fold(title))
    says_more = any(re.fullmatch(language.not_one_ward, word) for word in words(title))
    return title if ward_key(title) in wards or (says_ward and not says_more) else ""


def csv_records(
    text: TextIO, report: Report, choices: ColumnChoices | None = None
) -> Iterator[Record]:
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
    return _sheet_records(header, _csv_lines(text, separator, header.number), report, choices)


def _first_lines(text: TextIO, separator: str) -> Iterator[Line]:
    with suppress(FileRefused):
        yield from islice(_csv_lines(text, separator, LINES_SEARCHED), LINES_SEARCHED)


def _csv_lines(text: TextIO, separator: str, title_lines: int) -> Iterator[Line]:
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


def _sheet_records(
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
    place_of = _("sheet %(sheet)s, row %(number)s") if sheet else _("row %(number)s")
    has_beds = not layout.columns.keys().isdisjoint(BED_PARTS)
    total = re.compile(rf"({layout.language.total})[\s:\d]*")
    vacant = re.compile(rf"\W*({layout.language.vacant})?\W*")

    for number, untrimmed in lines:
        cells = [cell.strip() for cell in untrimmed]
        if number <= header.number or cells in header.rows or _says_nothing(cells):
            continue
        place = place_of % {"sheet": sheet, "number": number}
        if total.fullmatch(next(filter(None, cells)).lower()):
            report.add(Result.SKIPPED, place, detail=_("It is a total, not a patient."))
            continue
        if any(cells[width:]):
            advice = _(
                "It has more cells than the header. Put quotes around text that has a separator, "
                "such as a comma."
            )
            report.refuse(place, RowRefused(advice))
            if report.has_too_many_refusals:
                return
            continue
        cells += [""] * (width - len(cells))
        for index, column in unnamed.items():
            if cells[index]:
                report.leave_unused(column)
        whole, cells = hash(tuple(cells)), list(map(unmark, cells))
        record = layout.record(place, cells, whole, sheet)
        if has_beds and _is_empty_bed(record, vacant):
            report.add(Result.SKIPPED, place, detail=_("Nobody is in this bed."))
        else:
            yield record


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


def _is_empty_bed(record: Record, vacant: re.Pattern[str]) -> bool:
    # A heading such as "Son's phone" gives every row a relation.
    others = (
        text
        for name, text in record.cells.items()
        if name not in {"ward", *BED_PARTS} and not name.endswith("_relation")
    )
    return all(vacant.fullmatch(fold(text)) for text in others) and any(
        map(record.cells.get, BED_PARTS)
    )
