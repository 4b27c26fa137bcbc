"""One patient as a file has them: its cells cleaned, checked and put together."""

import re
import unicodedata
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime
from typing import NamedTuple

from django.db import models
from django.utils import timezone

from exchange.reading.columns import contact_column
from exchange.reading.dates import Calendar, EitherWay
from exchange.report import RowRefused, quote
from patients.models import Contact, Patient
from patients.representation import MOST_CONTACTS

TEXT_FIELDS = (
    "name", "record_number", "place_of_birth", "address", "ward", "bed",
    "phone", "emergency_phone", "medical_notes", "access_notes",
)  # fmt: skip
PARAGRAPHS = {"address", "medical_notes", "access_notes"}
NAME_PARTS = ("given_name", "middle_name", "family_name")
ADDRESS_PARTS = ("address", "address_2", "city", "state", "postcode", "country")
# How the names end of the fields that a program may take for amounts.
NUMBERED = ("ward", "bed", "postcode", "phone")

# What databases and spreadsheets write for nothing, and then what people do.
NULLS = {"NULL", "\\N", "#N/A", "#REF!", "#VALUE!", "#NAME?", "#DIV/0!", "#NULL!", "#NUM!"}
NOT_KNOWN = {"", "-", "--", "?", "n/a", "na", "nan", "none", "null", "unknown", "not known", "tbc"}
YES = {"yes", "y", "true", "1", "x", "deceased", "dead", "died", "archived"}
NO = {"no", "n", "false", "0", "alive"}
EXPONENT = re.compile(r"(\d)[.,](\d+)E\+(\d{1,3})", re.IGNORECASE)
AMOUNT = re.compile(r"(\d+|\d{1,3}(,\d{3})+)(\.00?)?")
INVISIBLE = re.compile(r"[\0-\x08\x0b-\x1f\x7f-\x9f\u200b\ufeff\ud800-\udfff]")


class Record(NamedTuple):
    """What a reader hands over: text by field, and the file's own name for each field."""

    place: str
    cells: dict[str, str]
    labels: Mapping[str, str]
    whole: int = 0
    """A hash of every cell, used or not, which tells two namesakes from one row typed twice."""

    def refusal(self, field: str, message: str) -> RowRefused:
        return RowRefused(message, self.labels.get(field, field))


class Person(NamedTuple):
    name: str
    relation: str
    phone: str


@dataclass(slots=True)
class Row:
    place: str
    labels: Mapping[str, str]
    whole: int
    source_id: str
    texts: dict[str, str]
    """Only those that are not empty."""
    born: date | EitherWay | None
    contacts: tuple[Person, ...]
    has_died: bool
    archived: datetime | bool
    created_at: datetime | None

    @property
    def name(self) -> str:
        return self.texts.get("name", "")

    @property
    def record_number(self) -> str:
        return self.texts.get("record_number", "")

    @property
    def date_of_birth(self) -> date | None:
        return self.born if isinstance(self.born, date) else None

    def refusal(self, field: str, message: str) -> RowRefused:
        return RowRefused(message, self.labels.get(field, field))

    def settle_birth_date(self, calendar: Calendar) -> bool:
        """False if the row turns out to be bad."""
        if isinstance(self.born, EitherWay):
            try:
                self.born = calendar.settle(self.born, self.place)
            except ValueError as error:
                calendar.report.refuse(self.place, self.refusal("date_of_birth", str(error)))
                return False
        return True


def clean(field: str, text: str) -> str:
    """The same text, whichever program saved it."""
    if not (text.isascii() and text.isprintable()):
        text = re.sub(r"\r\n?", "\n", text).replace("\xa0", " ")
        text = unicodedata.normalize("NFC", INVISIBLE.sub("", text))
        if field not in PARAGRAPHS:
            text = re.sub(r"[\n\t]+", " ", text)
    text = text.strip()
    # Some programs write each whole number so once its column has a gap.
    if text.endswith(".0") and field.endswith(NUMBERED) and text[:-2].isdecimal():
        return text[:-2]
    return text


def make_row(record: Record, calendar: Calendar) -> Row:
    cells = {
        field: text
        for field, cell in record.cells.items()
        if cell and (text := clean(field, cell)) and (text not in NULLS or field == "family_name")
    }
    record = record._replace(cells=cells)
    cells["name"] = cells.get("name") or _join(cells, NAME_PARTS, " ")
    cells["address"] = _join(cells, ADDRESS_PARTS, ", ")
    cells["record_number"] = _identifier(record, "record_number")
    born = _date(record, "date_of_birth", calendar)
    if born is None and _known(record, "date_of_birth"):
        calendar.report.note(f"The date of birth in {record.place} has no day, and was left out.")
    return Row(
        place=record.place,
        labels=record.labels,
        whole=record.whole,
        source_id=_identifier(record, "source_id"),
        texts={field: _checked(record, field, field) for field in TEXT_FIELDS if cells.get(field)},
        born=born,
        contacts=_contacts(record),
        has_died=_has_happened(record, "died", calendar),
        archived=_moment(record, "deleted_at") or _has_happened(record, "deleted_at", calendar),
        created_at=_moment(record, "created_at"),
    )


def _join(cells: dict[str, str], fields: tuple[str, ...], separator: str) -> str:
    return separator.join(cells[field] for field in fields if field in cells)


def _known(record: Record, field: str) -> str:
    text = record.cells.get(field, "")
    return "" if text.lower() in NOT_KNOWN or text.startswith("0000-00-00") else text


def _identifier(record: Record, field: str) -> str:
    """An id or a record number, without what a spreadsheet adds when it takes it for an amount."""
    text = _written_out(record, field, unicodedata.normalize("NFKC", _known(record, field)))
    found = AMOUNT.fullmatch(text)
    return found[1].replace(",", "") if found else text


def _written_out(record: Record, field: str, text: str) -> str:
    """A long number that a spreadsheet saved with an exponent, if all its digits are there."""
    if found := EXPONENT.fullmatch(text):
        if len(found[2]) != int(found[3]):
            advice = "was rounded by a spreadsheet. Format the column as text, and enter it again."
            raise record.refusal(field, f"{quote(text)} {advice}")
        return found[1] + found[2]
    return text


def _longest(model: type[models.Model], name: str) -> int:
    field = model._meta.get_field(name)
    return int(min(each.limit_value for each in field.validators))  # type: ignore[union-attr]


LONGEST = {name: _longest(Patient, name) for name in TEXT_FIELDS} | {
    f"contact {name}": _longest(Contact, name) for name in Person._fields
}


def _checked(record: Record, field: str, kind: str) -> str:
    text = record.cells.get(field, "")
    if len(text) > LONGEST[kind]:
        raise record.refusal(field, f"It has {len(text):,} characters, and {LONGEST[kind]:,} fit.")
    return _written_out(record, field, text) if field.endswith("phone") else text


def _contacts(record: Record) -> tuple[Person, ...]:
    numbers = {int(field.split("_")[1]) for field in record.cells if field.startswith("contact_")}
    if len(numbers) > MOST_CONTACTS:
        raise record.refusal("contact", f"A patient has at most {MOST_CONTACTS} contacts.")
    people = (
        Person(*(_checked(record, contact_column(n, p), f"contact {p}") for p in Person._fields))
        for n in sorted(numbers)
    )
    return tuple(person for person in people if person.name or person.phone)


def _date(record: Record, field: str, calendar: Calendar) -> date | EitherWay | None:
    if not (text := _known(record, field)):
        return None
    try:
        return calendar.read(text, record.place, record.labels.get(field, field))
    except ValueError as error:
        raise record.refusal(field, str(error)) from None


def _has_happened(record: Record, field: str, calendar: Calendar) -> bool:
    """From a column that holds yes or no, or a date."""
    text = _known(record, field).lower()
    if not text or text in NO:
        return False
    if text not in YES:
        # Archiving ends a patient's monitoring, so a cell that makes no sense must not do it.
        _date(record, field, calendar)
    return True


def _moment(record: Record, field: str) -> datetime | None:
    if field in record.cells:
        with suppress(ValueError):
            moment = datetime.fromisoformat(record.cells[field])
            if 1900 <= moment.year <= timezone.now().year + 1:
                return moment if moment.tzinfo else timezone.make_aware(moment)
    return None
