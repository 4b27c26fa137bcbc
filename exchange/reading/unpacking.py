"""Measuring a workbook before openpyxl opens it, because a small zip can unpack to gigabytes."""

import re
from collections.abc import Callable
from contextlib import suppress
from typing import IO, NamedTuple
from xml.etree import ElementTree
from xml.parsers import expat
from zipfile import ZipFile

from django.utils.translation import gettext as _

from exchange.limits import LARGEST_RECORD, LARGEST_UNPACKED, MB, MOST_LINES, MOST_ROWS, MOST_TEXT
from exchange.reading.header import LINES_SEARCHED
from exchange.reading.merged_cells import Merged
from exchange.report import FileRefused, too_many_rows

# openpyxl reads these parts a row or a string at a time, and the others whole.
STREAMED = re.compile(r"xl/(worksheets/[^/]+|sharedStrings)\.xml", re.IGNORECASE)
UNREAD = re.compile(r"xl/(media|embeddings|pivotCache)/|xl/calcChain")
RANGE = re.compile(r"([A-Z]{1,3})(\d{1,7}):([A-Z]{1,3})(\d{1,7})")
LARGEST_OTHER_PART = 10 * MB
MOST_PARTS = 1000
MOST_STRINGS = 10 * MOST_ROWS
MOST_ELEMENTS_HELD = 300_000


class Extent(NamedTuple):
    """What openpyxl does not tell of a sheet that it reads row by row."""

    rows: int
    """Those with a value. Formatting alone makes a row too."""
    last_row: int
    merged: list[Merged]


def check_size(file: IO[bytes], keep_alive: Callable[[], None]) -> int:
    """Refuse a workbook that would not fit in memory. Returns the rows of its longest sheet."""
    with ZipFile(file) as archive:
        check_parts(archive)
        return max((each.rows for each in measure_sheets(archive, keep_alive).values()), default=0)


def check_parts(archive: ZipFile) -> None:
    parts = archive.infolist()
    # zipfile unpacks no more than the size that a part declares.
    if len(parts) > MOST_PARTS or sum(part.file_size for part in parts) > LARGEST_UNPACKED:
        message = _("The workbook unpacks to more than %(most)s MB. Split it, or save it as CSV.")
        raise FileRefused(message % {"most": LARGEST_UNPACKED // MB})


def measure_sheets(archive: ZipFile, keep_alive: Callable[[], None]) -> dict[str, Extent]:
    """By their titles. Refuses a workbook that would not fit in memory."""
    extents = {}
    for part in archive.infolist():
        if UNREAD.match(part.filename):
            continue
        census = _Census(is_streamed=bool(STREAMED.fullmatch(part.filename)))
        # What is not XML is either not read, or is refused by openpyxl.
        with archive.open(part) as content, suppress(expat.ExpatError):
            while block := content.read(MB // 4):
                census.feed(block)
                keep_alive()
            extents[part.filename] = Extent(census.rows, census.last_row, census.merged)
        if part.file_size > census.largest_part or (
            sum(len(each.merged) for each in extents.values()) > MOST_ELEMENTS_HELD
        ):
            raise too_complex()
    return {title: extents[part] for title, part in _sheet_parts(archive) if part in extents}


def _sheet_parts(archive: ZipFile) -> list[tuple[str, str]]:
    try:
        book, links = (
            ElementTree.fromstring(archive.read(name))
            for name in ("xl/workbook.xml", "xl/_rels/workbook.xml.rels")
        )
    except KeyError:
        return []
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    return [
        (sheet.get("name", ""), "xl/" + targets.get(link, "").removeprefix("/xl/"))
        for sheet in book.iterfind(".//{*}sheet")
        for attribute, link in sheet.items()
        if attribute.endswith("}id")
    ]


def _column_number(letters: str) -> int:
    return sum(26**place * (ord(each) - ord("A") + 1) for place, each in enumerate(letters[::-1]))


def too_complex() -> FileRefused:
    return FileRefused(
        _("The workbook holds too much besides its patients. Save the sheet as CSV.")
    )


class _Census:
    """Counts the elements of one XML part that openpyxl would hold in memory at once."""

    def __init__(self, *, is_streamed: bool) -> None:
        self.is_streamed = is_streamed
        self.rows = self.strings = self.held = self.held_before_item = self.bytes_in_item = 0
        self.lines = self.row_number = self.last_row = 0
        self.merged: list[Merged] = []
        self.parser = expat.ParserCreate()
        self.parser.StartElementHandler = self._start
        self.parser.EndElementHandler = self._end
        self.parser.StartDoctypeDeclHandler = self._refuse_entities

    @property
    def largest_part(self) -> int:
        if not self.is_streamed:
            return LARGEST_OTHER_PART
        return MOST_TEXT if self.strings else LARGEST_UNPACKED

    def feed(self, block: bytes) -> None:
        self.bytes_in_item += len(block)
        self.parser.Parse(block)
        if self.rows > MOST_ROWS + LINES_SEARCHED or self.lines > MOST_LINES:
            raise too_many_rows()
        too_long = self.bytes_in_item > LARGEST_OTHER_PART + LARGEST_RECORD
        if too_long or self.held > MOST_ELEMENTS_HELD or self.strings > MOST_STRINGS:
            raise too_complex()

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        if name.endswith(("row", "si")):
            self.held_before_item = self.held
            if self.is_streamed and name.endswith("row"):
                self.lines += 1
                self.row_number = int(float(attributes.get("r", self.row_number + 1)))
        elif self.last_row < self.row_number and name.rpartition(":")[2] in {"v", "is"}:
            self.rows, self.last_row = self.rows + 1, self.row_number
        elif name.endswith("mergeCell") and (found := RANGE.fullmatch(attributes.get("ref", ""))):
            left, top, right, bottom = found.groups()
            merged = Merged(_column_number(left), int(top), _column_number(right), int(bottom))
            if merged.left <= merged.right:
                self.merged.append(merged)
        self.held += 1

    def _end(self, name: str) -> None:
        if self.is_streamed and name.endswith(("row", "si")):
            self.held, self.bytes_in_item = self.held_before_item, 0
            self.strings += name.endswith("si")

    def _refuse_entities(self, *_: object) -> None:
        raise too_complex()
