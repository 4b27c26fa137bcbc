"""Workbooks: Excel's .xlsx, and LibreOffice's .ods."""

import json
import posixpath
import re
import tempfile
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager
from datetime import datetime
from functools import cache, lru_cache, partial
from typing import IO, NamedTuple
from xml.etree.ElementTree import Element, TreeBuilder, XMLParser
from xml.parsers import expat
from zipfile import ZipFile

from django.db import Error as DatabaseError
from django.utils.translation import gettext as _
from openpyxl.styles.numbers import BUILTIN_FORMATS, is_date_format, is_timedelta_format
from openpyxl.utils.cell import column_index_from_string, range_boundaries
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH, from_excel, from_ISO8601

from exchange.cells import Record
from exchange.columns.header import LINES_SEARCHED, SPANNED, Line
from exchange.columns.layout import ColumnChoices
from exchange.formats import sheets
from exchange.formats.sheets import Sheet
from exchange.limits import (
    LARGEST_RECORD,
    LARGEST_UNPACKED,
    MB,
    MOST_COLUMNS,
    MOST_LINES,
    MOST_ROWS,
    MOST_TEXT,
)
from exchange.report import FileRefused, Report, too_many_rows, too_much_text


def records(
    file: IO[bytes],
    report: Report,
    progress: Callable[[float], None],
    choices: ColumnChoices | None = None,
    known_wards: Collection[str] = (),
) -> Iterator[Record]:
    done = 0.0
    try:
        with _open(file, lambda: progress(done)) as (found, rows):
            listed = sheets.workbook_records(found, report, choices or ColumnChoices(), known_wards)
            for count, record in enumerate(listed):
                if count % 500 == 0:
                    progress(done := min(count / max(rows, 1), 1))
                yield record
    except (FileRefused, DatabaseError):
        raise
    except Exception as error:
        # A damaged workbook raises errors of every kind, from zipfile, zlib, expat and its readers.
        raise FileRefused(
            _(
                "The file is damaged, or is a zip file that is not a workbook. "
                "Save it again as .xlsx, .ods or CSV."
            )
        ) from error


@contextmanager
def _open(
    file: IO[bytes], keep_alive: Callable[[], None]
) -> Iterator[tuple[list[sheets.Sheet], int]]:
    """The sheets, and about how many rows they have."""
    with ZipFile(file) as archive:
        check_parts(archive)
        if is_opendocument(archive):
            with open_sheets(archive, keep_alive) as found:
                yield found, MOST_ROWS
            return
        # Imported here because it brings NumPy, which a process that reads none can do without.

        book = Workbook(archive, keep_alive)
        yield book.sheets, book.rows


class Merged(NamedTuple):
    """Counted from 1, and with both ends."""

    left: int
    top: int
    right: int
    bottom: int


def fill_merged(lines: Iterable[Line], ranges: Iterable[Merged]) -> Iterator[Line]:
    """Each row of a range gets its value once. A row that is otherwise empty stays so."""
    starting: dict[int, list[Merged]] = defaultdict(list)
    for each in ranges:
        if each.left <= MOST_COLUMNS:
            starting[each.top].append(each)
    current: dict[int, tuple[Merged, str]] = {}
    for number, cells in lines:
        for each in starting.get(number, ()):
            current[each.left] = each, "".join(cells[each.left - 1 : each.left])
        if current and any(cells):
            current = {left: held for left, held in current.items() if held[0].bottom >= number}
            for each, value in current.values():
                right = min(each.right, MOST_COLUMNS)
                cells += [""] * (right - len(cells))
                cells[each.left - 1 : right] = [value, *[SPANNED] * (right - each.left)]
        yield number, cells


BLOCK = MB // 16
LARGEST_HELD = 10 * MB + LARGEST_RECORD
MOST_PARTS = 1000
MOST_STRINGS = 10 * MOST_ROWS
MOST_ELEMENTS_HELD = 300_000
MERGED_RANGE = re.compile(rb"""mergeCell\s[^<>]{0,200}?ref\s*=\s*["']([A-Z]+\d+:[A-Z]+\d+)["']""")


class Survey(NamedTuple):
    """What must be known of a part before it is parsed."""

    rows: int
    """Roughly."""
    merged: list[str]
    """As in "A2:A4". A sheet lists them after its rows."""


def check_parts(archive: ZipFile) -> None:
    parts = archive.infolist()
    # zipfile unpacks no more than the size that a part declares.
    if len(parts) > MOST_PARTS or sum(part.file_size for part in parts) > LARGEST_UNPACKED:
        message = _("The workbook unpacks to more than %(most)s MB. Split it, or save it as CSV.")
        raise FileRefused(message % {"most": LARGEST_UNPACKED // MB})


def too_complex() -> FileRefused:
    return FileRefused(
        _("The workbook holds too much besides its patients. Save the sheet as CSV.")
    )


class Part:
    """One XML file in the zip."""

    def __init__(self, archive: ZipFile, name: str, keep_alive: Callable[[], None]) -> None:
        self._archive, self._name, self._keep_alive = archive, name, keep_alive
        self.survey = self._survey()

    def whole(self, path: str = "*") -> list[Element]:
        """The elements at this path from the root. For the small parts that describe the rest."""
        (root,) = self.children(".")
        return root.findall(path)

    def children(self, parent: str) -> Iterator[Element]:
        """Those of the first element at this path, where "*" is the root. Few are held at once."""
        builder = TreeBuilder()
        # Under an element of our own, the tree can be seen while it grows.
        document = builder.start("document", {})
        parser, size, elements = XMLParser(target=builder), 0, 0
        for block in self._blocks():
            parser.feed(block)
            size, elements = size + len(block), elements + block.count(b"<") - block.count(b"</")
            if size > LARGEST_HELD or elements > MOST_ELEMENTS_HELD:
                raise too_complex()
            # The last may be unfinished.
            if (found := document.find(parent)) is not None and (finished := found[:-1]):
                del found[:-1]
                size = elements = 0
                yield from finished
        builder.end("document")
        parser.close()
        if (found := document.find(parent)) is not None:
            yield from found

    def _survey(self) -> Survey:
        """Searching the bytes takes a twentieth of the time that parsing them would."""
        rows, merged, unfinished = 0, [], b""
        for block in self._blocks():
            # Without its zeros, markup in UTF-16 is as in UTF-8.
            text = unfinished + block.replace(b"\0", b"")
            text, _sign, unfinished = text.rpartition(b">")
            rows += text.count(b"row>")
            merged += MERGED_RANGE.findall(text)
            # A DOCTYPE can define entities, which expand without limit.
            is_too_much = len(merged) > MOST_ELEMENTS_HELD or len(unfinished) > LARGEST_HELD
            if is_too_much or b"<!DOCTYPE" in text:
                raise too_complex()
        return Survey(rows, [each.decode() for each in merged])

    def _blocks(self) -> Iterator[bytes]:
        with self._archive.open(self._name) as content:
            while block := content.read(BLOCK):
                yield block
                self._keep_alive()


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
