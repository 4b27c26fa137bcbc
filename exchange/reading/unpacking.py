"""Measuring a workbook before openpyxl opens it, because a small zip can unpack to gigabytes."""

import re
from collections.abc import Callable
from contextlib import suppress
from typing import IO
from xml.parsers import expat
from zipfile import ZipFile

from exchange.limits import LARGEST_RECORD, LARGEST_UNPACKED, MB, MOST_ROWS, MOST_TEXT
from exchange.reading.table import LINES_SEARCHED
from exchange.report import FileRefused

# openpyxl reads these parts a row or a string at a time, and the others whole.
STREAMED = re.compile(r"xl/(worksheets/[^/]+|sharedStrings)\.xml", re.IGNORECASE)
UNREAD = re.compile(r"xl/(media|embeddings|pivotCache)/|xl/calcChain")
LARGEST_OTHER_PART = 10 * MB
MOST_PARTS = 1000
MOST_STRINGS = 10 * MOST_ROWS
MOST_ELEMENTS_HELD = 300_000


def check_size(file: IO[bytes], keep_alive: Callable[[], None]) -> int:
    """Refuse a workbook that would not fit in memory. Returns the rows of its longest sheet."""
    with ZipFile(file) as archive:
        parts = archive.infolist()
        # zipfile unpacks no more than the size that a part declares.
        if len(parts) > MOST_PARTS or sum(part.file_size for part in parts) > LARGEST_UNPACKED:
            raise FileRefused(
                f"The workbook unpacks to more than {LARGEST_UNPACKED // MB} MB. "
                "Split it, or save it as CSV."
            )
        rows = 0
        for part in parts:
            if UNREAD.match(part.filename):
                continue
            census = _Census(is_streamed=bool(STREAMED.fullmatch(part.filename)))
            # What is not XML is either not read, or is refused by openpyxl.
            with archive.open(part) as content, suppress(expat.ExpatError):
                while block := content.read(MB // 4):
                    census.feed(block)
                    keep_alive()
            if part.file_size > census.largest_part:
                raise _too_complex()
            rows = max(rows, census.rows)
        return rows


def _too_complex() -> FileRefused:
    return FileRefused("The workbook holds too much besides its patients. Save the sheet as CSV.")


class _Census:
    """Counts the elements of one XML part that openpyxl would hold in memory at once."""

    def __init__(self, *, is_streamed: bool) -> None:
        self.is_streamed = is_streamed
        self.rows = self.strings = self.held = self.held_before_item = self.bytes_in_item = 0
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
        if self.rows > MOST_ROWS + LINES_SEARCHED:
            raise FileRefused(f"A sheet has more than {MOST_ROWS:,} rows. Split it.")
        too_long = self.bytes_in_item > LARGEST_OTHER_PART + LARGEST_RECORD
        if too_long or self.held > MOST_ELEMENTS_HELD or self.strings > MOST_STRINGS:
            raise _too_complex()

    def _start(self, name: str, attributes: object) -> None:
        if name.endswith(("row", "si")):
            self.held_before_item = self.held
        self.held += 1

    def _end(self, name: str) -> None:
        if self.is_streamed and name.endswith(("row", "si")):
            self.held, self.bytes_in_item = self.held_before_item, 0
            if name.endswith("row"):
                self.rows += 1
            else:
                self.strings += 1

    def _refuse_entities(self, *_: object) -> None:
        raise _too_complex()
