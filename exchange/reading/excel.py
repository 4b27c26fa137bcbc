"""Excel's workbooks (.xlsx).

openpyxl knows the number formats and dates. Its own reader takes longer over the cells than all
the rest of an import, and calamine's does not tell that 123 is shown as 000123.
"""

import posixpath
import re
from collections.abc import Callable, Iterator
from datetime import datetime
from functools import cache, lru_cache, partial
from xml.etree.ElementTree import Element
from zipfile import ZipFile

from openpyxl.styles.numbers import BUILTIN_FORMATS, is_date_format, is_timedelta_format
from openpyxl.utils.cell import column_index_from_string, range_boundaries
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH, from_excel, from_ISO8601

from exchange.limits import MOST_COLUMNS, MOST_LINES, MOST_TEXT
from exchange.reading.header import Line
from exchange.reading.merged_cells import Merged, fill_merged
from exchange.reading.sheets import Sheet
from exchange.reading.unpacking import (
    MOST_ELEMENTS_HELD,
    MOST_PARTS,
    MOST_STRINGS,
    Part,
    too_complex,
)
from exchange.report import too_many_rows

STYLES = "xl/styles.xml"


class Workbook:
    def __init__(self, archive: ZipFile, keep_alive: Callable[[], None]) -> None:
        self._archive = archive
        self._part = cache(partial(Part, archive, keep_alive=keep_alive))
        self._parts_by_kind = {
            each.get("ContentType", ""): each.get("PartName", "").lstrip("/")
            for each in self._part("[Content_Types].xml").whole()
        }
        book = self._named(".main+xml") or "xl/workbook.xml"
        properties = self._part(book).whole("{*}workbookPr")
        is_of_1904 = any(each.get("date1904") in {"1", "true"} for each in properties)
        self._epoch = MAC_EPOCH if is_of_1904 else WINDOWS_EPOCH
        self._formats = self._read_formats() if STYLES in archive.namelist() else []
        self._strings = self._read_strings()
        self.sheets: list[Sheet] = []
        self.rows = 0
        """Roughly."""
        merged = 0
        for sheet, part in self._find_sheets(book):
            is_visible = sheet.get("state", "visible") == "visible"
            self.sheets.append(Sheet(sheet.get("name", ""), is_visible, partial(self._lines, part)))
            self.rows, merged = self.rows + part.survey.rows, merged + len(part.survey.merged)
            if merged > MOST_ELEMENTS_HELD or len(self.sheets) > MOST_PARTS:
                raise too_complex()

    def _named(self, kind: str) -> str:
        return next((name for its, name in self._parts_by_kind.items() if its.endswith(kind)), "")

    def _find_sheets(self, book: str) -> Iterator[tuple[Element, Part]]:
        folder, file = posixpath.split(book)
        paths = {
            link.get("Id"): posixpath.normpath(posixpath.join(folder, link.get("Target", "")))
            for link in self._part(posixpath.join(folder, "_rels", f"{file}.rels")).whole()
            if not link.get("Type", "").endswith("chartsheet")
        }
        names = set(self._archive.namelist())
        for sheet in self._part(book).whole("{*}sheets/*"):
            link = next((value for key, value in sheet.items() if key.endswith("}id")), None)
            if (name := paths.get(link, "").lstrip("/")) in names:
                yield sheet, self._part(name)

    def _read_formats(self) -> list[str]:
        """By the number of a cell's style."""
        own = {
            int(each.attrib["numFmtId"]): each.get("formatCode", "")
            for each in self._part(STYLES).whole("{*}numFmts/*")
        }
        known = BUILTIN_FORMATS | own
        styles = self._part(STYLES).whole("{*}cellXfs/*")
        return [known.get(int(each.get("numFmtId", 0)), "") for each in styles]

    def _read_strings(self) -> list[str]:
        if not (name := self._named(".sharedStrings+xml")):
            return []
        if self._archive.getinfo(name).file_size > MOST_TEXT:
            raise too_complex()
        strings = []
        for each in self._part(name).children("*"):
            strings.append(_text(each).replace("x005F_", "").replace("_x000D_", ""))
            if len(strings) > MOST_STRINGS:
                raise too_complex()
        return strings

    def _lines(self, part: Part) -> Iterator[Line]:
        ranges = (Merged(*range_boundaries(each)) for each in part.survey.merged)
        return fill_merged(self._rows(part), (each for each in ranges if each.left <= each.right))

    def _rows(self, part: Part) -> Iterator[Line]:
        number = 0
        for count, row in enumerate(part.children("*/{*}sheetData")):
            if count >= MOST_LINES:
                raise too_many_rows()
            number = int(float(row.get("r", number + 1)))
            yield number, self._cells(row)

    def _cells(self, row: Element) -> list[str]:
        cells: list[str] = []
        column = 0
        for cell in row:
            letters = cell.get("r", "").rstrip("0123456789")
            column = column_index_from_string(letters) if letters else column + 1
            if len(cell) and column <= MOST_COLUMNS + 1:
                cells += [""] * (column - len(cells))
                cells[column - 1] = self._shown(cell)
        return cells

    def _shown(self, cell: Element) -> str:
        kind = cell.get("t", "n")
        if kind == "inlineStr":
            return "".join([_text(e) for e in cell if e.tag.endswith("}is")]).replace("_x000D_", "")
        value = next((each.text for each in cell if each.tag.endswith("}v")), None)
        if not value:
            return ""
        if kind == "s":
            return self._strings[int(value)]
        if kind == "n":
            style = int(cell.get("s") or 0)
            return self._number(value, self._formats[style] if style < len(self._formats) else "")
        if kind == "b":
            return str(bool(int(value)))
        return _moment(from_ISO8601(value)) if kind == "d" else value.replace("_x000D_", "")

    def _number(self, value: str, shown_as: str) -> str:
        number = float(value) if re.search("[.eE]", value) else int(value)
        if _is_date_format(shown_as):
            try:
                return _moment(from_excel(number, self._epoch, is_timedelta_format(shown_as)))
            except (OverflowError, ValueError):
                return "#VALUE!"
        if isinstance(number, float) and number.is_integer() and abs(number) < 1e15:
            number = int(number)
        # A record number is often stored as 123, and shown as 000123.
        is_padded = isinstance(number, int) and re.fullmatch("0{2,64}", shown_as)
        return str(number).zfill(len(shown_as) if is_padded else 0)


_is_date_format = lru_cache(is_date_format)


def _text(string: Element) -> str:
    """Whole or in runs of different styles, and without any guide to its pronunciation."""
    text = ""
    for each in string:
        if each.tag.endswith("}t"):
            text += each.text or ""
        elif each.tag.endswith("}r"):
            text += each.findtext("{*}t", "")
    return text


def _moment(value: object) -> str:
    return value.isoformat() if isinstance(value, datetime) else str(value)
