"""Which sheets of a workbook list patients, and which of them are named for a ward."""

import re
from collections.abc import Callable, Collection, Iterator, Sequence
from typing import NamedTuple

from django.utils.translation import gettext as _

from exchange.reading import table
from exchange.reading.cells import Record, clean
from exchange.reading.columns import BED_PARTS, NAME_FIELDS
from exchange.reading.header import Header, Line, likeliest_header, no_header
from exchange.reading.layout import ColumnChoices, Layout
from exchange.report import Report, quote
from patients.words import ward_key, words

WARD = re.compile(r"\b(ward|unit|wing|icu|itu|hdu|ccu|amu)(?![^\W\d])", re.IGNORECASE)
NOT_ONE_WARD = {
    "list", "lists", "all", "patient", "patients", "census", "report", "summary", "data", "round",
    "handover", "export", "by", "no", "not", "off", "other", "sheet",
}  # fmt: skip
NOT_PATIENTS = re.compile(
    r"\b(staff|nurses?|doctors?|gps?|consultants?|contacts?|kin|nok|relatives?|carers?|visitors?"
    r"|rota|discharged|discharges|deceased|died|deaths|rip|archived?|old|former|previous|left"
    r"|leavers|waiting|template|examples?|lookups?|backup|copy)\b",
    re.IGNORECASE,
)


class Sheet(NamedTuple):
    title: str
    is_visible: bool
    lines: Callable[[], Iterator[Line]]


class _Listing(NamedTuple):
    sheet: Sheet
    header: Header
    fields: set[str]
    ward: str


def records(
    sheets: Sequence[Sheet], report: Report, choices: ColumnChoices, known_wards: Collection[str]
) -> Iterator[Record]:
    listings = _choose(sheets, choices, set(map(ward_key, known_wards)))
    titles = ", ".join(quote(each.sheet.title) for each in listings[:10])
    for sheet in sheets:
        if all(sheet is not each.sheet for each in listings):
            message = _("Sheet %(name)s was not read, only %(others)s.")
            report.note(message % {"name": quote(sheet.title), "others": titles})
    for sheet, header, _fields, ward in listings:
        if ward:
            message = _("The patients of sheet %(name)s were put on the ward of that name.")
            report.note(message % {"name": quote(ward)})
        name = quote(sheet.title) if len(listings) > 1 else ""
        for record in table.records(header, sheet.lines(), report, choices, name):
            if ward:
                record.cells["ward"] = ward
            yield record


def _choose(sheets: Sequence[Sheet], choices: ColumnChoices, wards: set[str]) -> list[_Listing]:
    """The fullest list of patients, and those that are like it."""
    found = []
    for sheet in sheets:
        if sheet.is_visible and (header := likeliest_header(sheet.lines(), choices)):
            fields = set(Layout(header.headings, choices).columns)
            ward = "" if "ward" in fields else _ward_named(sheet.title, wards)
            found.append(_Listing(sheet, header, fields | ({"ward"} if ward else set()), ward))
    if not found:
        raise no_header()
    found.sort(
        key=lambda each: (
            not each.fields & {*NAME_FIELDS, "record_number"},
            bool(NOT_PATIENTS.search(each.sheet.title)),
            -len(each.fields),
        )
    )
    return [found[0], *(each for each in found[1:] if _is_like(each, found[0]))]


def _is_like(listing: _Listing, fullest: _Listing) -> bool:
    fields = listing.fields
    if NOT_PATIENTS.search(listing.sheet.title) or not fields & NAME_FIELDS:
        return False
    # A name and a phone may be anyone's.
    only_patients_have = {"record_number", "date_of_birth", *BED_PARTS}
    has_same_columns = fields - {"ward"} == fullest.fields - {"ward"}
    return bool(listing.ward or has_same_columns or fields & fullest.fields & only_patients_have)


def _ward_named(title: str, wards: set[str]) -> str:
    title = clean("ward", title)
    if NOT_PATIENTS.search(title) or words(title) <= {"ward", "unit"}:
        return ""
    is_ward = ward_key(title) in wards or (WARD.search(title) and not words(title) & NOT_ONE_WARD)
    return title if is_ward else ""
