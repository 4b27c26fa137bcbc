"""LibreOffice's workbooks (.ods).

odfpy holds a whole document in memory, and calamine expands repeated cells, of which a file may
claim a thousand million. This reads the XML once, and keeps the rows in a temporary file.
"""

import json
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import IO
from xml.parsers import expat
from zipfile import ZipFile

from exchange.limits import LARGEST_RECORD, MB, MOST_COLUMNS, MOST_ROWS, MOST_TEXT
from exchange.reading.header import LINES_SEARCHED, Line
from exchange.reading.merged_cells import Merged, fill_merged
from exchange.reading.sheets import Sheet
from exchange.reading.unpacking import MOST_ELEMENTS_HELD, MOST_PARTS, too_complex
from exchange.report import too_many_rows, too_much_text

CELLS = {"table-cell", "covered-table-cell"}
SPACES = {"s": " ", "tab": "\t", "line-break": "\n"}
NOT_THE_VALUE = {"annotation", "frame", "custom-shape", "shapes"}


def is_opendocument(archive: ZipFile) -> bool:
    return "content.xml" in archive.namelist()


@contextmanager
def open_sheets(archive: ZipFile, keep_alive: Callable[[], None]) -> Iterator[list[Sheet]]:
    with tempfile.TemporaryFile() as rows, archive.open("content.xml") as content:
        reader = _ContentReader(rows)
        while block := content.read(MB // 4):
            reader.feed(block)
            keep_alive()
        reader.parser.Parse(b"", True)
        yield reader.sheets


def _lines(rows: IO[bytes], start: int, end: int, merged: list[Merged]) -> Iterator[Line]:
    def stored() -> Iterator[Line]:
        at = start
        while at < end:
            rows.seek(at)
            line = rows.readline()
            at += len(line)
            yield tuple(json.loads(line))

    return fill_merged(stored(), merged)


class _ContentReader:
    def __init__(self, rows: IO[bytes]) -> None:
        self.sheets: list[Sheet] = []
        self._rows = rows
        self._hidden_styles: set[str] = set()
        self._style = ""
        self._open: dict[str, dict[str, str]] = {}
        self._merged: list[Merged] = []
        self._cells: list[str] = []
        self._text: list[str] = []
        self._start_of_sheet = self._number = self._count = self._held = self._bytes_in_row = 0
        self._skipped_depth = self._depth = self._paragraphs = 0
        self._is_in_paragraph = False
        self.parser = expat.ParserCreate()
        self.parser.buffer_text = True
        self.parser.StartElementHandler = self._start
        self.parser.EndElementHandler = self._end
        self.parser.CharacterDataHandler = self._characters
        self.parser.StartDoctypeDeclHandler = self._refuse

    def feed(self, block: bytes) -> None:
        self._bytes_in_row += len(block)
        self.parser.Parse(block)
        if self._bytes_in_row > 5 * LARGEST_RECORD:
            self._refuse()

    def _refuse(self, *_: object) -> None:
        raise too_complex()

    def _start(self, tag: str, given: dict[str, str]) -> None:
        name = tag.rpartition(":")[2]
        self._depth += 1
        if self._depth > 100:
            self._refuse()
        if self._skipped_depth or name in NOT_THE_VALUE:
            self._skipped_depth += 1
            return
        attributes = {key.rpartition(":")[2]: value for key, value in given.items()}
        if name in CELLS:
            self._open["cell"], self._text, self._paragraphs = attributes, [], 0
        elif name == "p":
            self._text += ["\n"] * bool(self._paragraphs)
            self._paragraphs, self._is_in_paragraph = self._paragraphs + 1, True
        elif name in SPACES:
            self._characters(SPACES[name] * min(int(attributes.get("c", 1)), 10))
        elif name == "table-row":
            self._open["row"], self._cells = attributes, []
        elif name == "table":
            self._open["sheet"], self._merged, self._number = attributes, [], 0
            self._start_of_sheet = self._rows.tell()
        elif name == "style":
            self._style = attributes.get("name", "")
        elif name == "table-properties" and attributes.get("display") == "false":
            self._hidden_styles.add(self._style)

    def _characters(self, text: str) -> None:
        if self._is_in_paragraph and not self._skipped_depth:
            self._text.append(text)

    def _end(self, tag: str) -> None:
        name = tag.rpartition(":")[2]
        self._depth -= 1
        if self._skipped_depth:
            self._skipped_depth -= 1
        elif name == "p":
            self._is_in_paragraph = False
        elif name in CELLS:
            self._end_cell(self._open["cell"])
        elif name == "table-row":
            self._end_row(max(int(self._open["row"].get("number-rows-repeated", 1)), 1))
        elif name == "table":
            sheet = self._open["sheet"]
            lines = partial(
                _lines, self._rows, self._start_of_sheet, self._rows.tell(), self._merged
            )
            is_visible = sheet.get("style-name") not in self._hidden_styles
            self.sheets.append(Sheet(sheet.get("name", ""), is_visible, lines))
            if len(self.sheets) > MOST_PARTS:
                self._refuse()

    def _end_cell(self, cell: dict[str, str]) -> None:
        left, top = len(self._cells) + 1, self._number + 1
        wide, high = (int(cell.get(f"number-{way}-spanned", 1)) for way in ("columns", "rows"))
        if min(wide, high) > 0 and max(wide, high) > 1:
            self._merged.append(Merged(left, top, left + wide - 1, top + high - 1))
            self._held += 1
            if self._held > MOST_ELEMENTS_HELD:
                self._refuse()
        times = min(int(cell.get("number-columns-repeated", 1)), MOST_COLUMNS + 2 - left)
        self._cells += [_value(cell, "".join(self._text))] * times

    def _end_row(self, times: int) -> None:
        cells, first = self._cells, self._number + 1
        self._number, self._bytes_in_row = self._number + times, 0
        if not any(cells):
            return
        while not cells[-1]:
            cells.pop()
        self._count += times
        if self._count > MOST_ROWS + LINES_SEARCHED:
            raise too_many_rows()
        if self._rows.tell() + times * sum(len(cell) + 4 for cell in cells) > 2 * MOST_TEXT:
            raise too_much_text()
        for number in range(first, first + times):
            self._rows.write(json.dumps([number, cells], ensure_ascii=False).encode() + b"\n")


def _value(cell: dict[str, str], shown: str) -> str:
    """A date as shown may lack its century, and a number its last digits."""
    if "date-value" in cell or "boolean-value" in cell:
        return cell.get("date-value") or cell["boolean-value"]
    number = cell.get("value")
    # A record number is often stored as 123, and shown as 000123.
    return shown if number is None or shown.lstrip("0") == number else number
