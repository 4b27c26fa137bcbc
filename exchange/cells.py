"""One patient's cells from a file, cleaned of what spreadsheets do to them."""

import re
import unicodedata
from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

from django.utils.translation import gettext as _

from exchange.report import RowRefused, quote
from patients.notes import Note
from patients.text import fold
from patients.vocabulary import ENGLISH, in_any_language
from patients.vocabulary.language import Language

PARAGRAPHS = {"address", "medical_notes", "access_notes", "instructions"}
# How the names end of the fields that a program may take for amounts.
NUMBERED = ("ward", "bed", "bay", "room", "flat", "house_number", "postcode", "phone")

# What databases and spreadsheets write for nothing.
NULLS = {"NULL", "\\N", "#N/A", "#REF!", "#VALUE!", "#NAME?", "#DIV/0!", "#NULL!", "#NUM!"}
YES = re.compile(in_any_language("yes", "dead"))
NO = re.compile(in_any_language("no", "in_hospital"))
EXPONENT = re.compile(r"(\d)[.,](\d+)E\+(\d{1,3})", re.IGNORECASE)
AMOUNT = re.compile(r"(\d+|\d{1,3}(,\d{3})+)(\.00?)?")
INVISIBLE = re.compile(r"[\0-\x08\x0b-\x1f\x7f-\x9f\u200b\ufeff\ud800-\udfff]")

UNSTORABLE = re.compile(r"[\0\ud800-\udfff]")
_NEEDS_MARK = re.compile(r"'*\s*[=+\-@]|'*[\t\r]|'+\d")
_MARKED = re.compile(r"'(?='*(\s*[=+\-@]|[\t\r\d]))")
# How reporting tools keep the leading zeros of a number.
_TEXT_FORMULA = re.compile(r'="([^"]*)"')


class Link(NamedTuple):
    """Another record of the same person, by its source's id or its record number."""

    is_survivor: bool
    source_id: str
    record_number: str = ""


class Record(NamedTuple):
    """What a reader hands over: text by field, and the file's own name for each field."""

    place: str
    cells: dict[str, str]
    labels: Mapping[str, str]
    whole: int = 0
    """A hash of every cell, used or not, which tells two namesakes from one row typed twice."""
    notes: tuple[Note, ...] = ()
    links: tuple[Link, ...] = ()
    layout: str = ""
    """The key of its file's headings."""
    is_export: bool = False
    """MAS wrote it, so each cell means just what it says."""
    sheet: str = ""
    """Empty unless the file has several."""
    language: Language = ENGLISH

    def refusal(self, field: str, message: str) -> RowRefused:
        return RowRefused(message, self.labels.get(field, field))


def clean(field: str, text: str) -> str:
    """The same text, whichever program saved it."""
    if not (text.isascii() and text.isprintable()):
        text = re.sub(r"\r\n?", "\n", text).replace("\xa0", " ")
        text = unicodedata.normalize("NFC", INVISIBLE.sub("", text))
        if field not in PARAGRAPHS and not field.endswith("phones"):
            text = re.sub(r"[\n\t]+", " ", text)
    text = text.strip()
    # Some programs write each whole number so once its column has a gap.
    if text.endswith(".0") and field.endswith(NUMBERED) and text[:-2].isdecimal():
        return text[:-2]
    return text


def clean_cells(cells: Mapping[str, str]) -> dict[str, str]:
    """Those that are not empty."""
    return {
        field: text
        for field, cell in cells.items()
        if cell and (text := clean(field, cell)) and (text not in NULLS or field == "family_name")
    }


def exact_cells(cells: Mapping[str, str]) -> dict[str, str]:
    """Those that are not empty, without what no database can store."""
    return {field: UNSTORABLE.sub("", cell) for field, cell in cells.items() if cell}


@lru_cache(maxsize=256)
def yes_or_no(text: str, language: Language) -> bool | None:
    """None if it is neither. A word may be in any language, but a letter only in the list's own."""
    plain = fold(text)
    yes, no = (language.yes, language.no) if len(plain) == 1 else (YES, NO)
    if re.fullmatch(yes, plain):
        return True
    return False if re.fullmatch(no, plain) else None


def identifier(text: str) -> str:
    """An id or a record number, without what a spreadsheet adds when it takes it for an amount."""
    text = written_out(unicodedata.normalize("NFKC", text))
    found = AMOUNT.fullmatch(text)
    return found[1].replace(",", "") if found else text


def written_out(text: str) -> str:
    """A long number that a spreadsheet saved with an exponent. ValueError if digits are lost."""
    if found := EXPONENT.fullmatch(text):
        if len(found[2]) != int(found[3]):
            message = _(
                "%(text)s was rounded by a spreadsheet. "
                "Format the column as text, and enter it again."
            )
            raise ValueError(message % {"text": quote(text)})
        return found[1] + found[2]
    return text


def mark_as_text(cell: str) -> str:
    return f"'{cell}" if _NEEDS_MARK.match(cell) else cell


def unmark(cell: str) -> str:
    if not cell.startswith(("'", "=")):
        return cell
    if formula := _TEXT_FORMULA.fullmatch(cell):
        return formula[1]
    return cell[1:] if _MARKED.match(cell) else cell
