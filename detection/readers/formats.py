"""Opens the kinds of file that hold samples: text, gzip, Excel workbooks and Sensor Logger's JSON.

A workbook's sheet is turned into CSV text, which is held in memory whole.
"""

import codecs
import csv
import gzip
import io
import json
import lzma
import re
import warnings
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from functools import cache, partial
from itertools import islice
from pathlib import Path
from typing import IO, TextIO
from zipfile import BadZipFile

import numpy as np
from charset_normalizer import from_bytes

from detection.recording import Array, UnusableRecording

Opener = Callable[[], IO[bytes]]

HEAD_BYTES = 16384
MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)

Rows = Callable[[], Iterable[Sequence[object]]]

OLD_FORMAT = b"\xd0\xcf\x11\xe0"
# Excel's own limit of rows, filled with every sensor of a phone, stays within these.
MOST_ROWS, MOST_COLUMNS, LARGEST_UNPACKED = 2**20, 100, 2 * 2**30

BLOCK_CHARACTERS = 2_000_000
FIELDS = ("seconds_elapsed", "x", "y", "z")


def opener_of(path: Path) -> Opener:
    return lambda: path.open("rb")


@contextmanager
def open_text(opener: Opener) -> Iterator[TextIO]:
    try:
        with opener() as file:
            zipped = file.read(2) == b"\x1f\x8b"
            file.seek(0)
            data = gzip.GzipFile(fileobj=file) if zipped else file
            encoding = _encoding(data.read(HEAD_BYTES))
            data.seek(0)
            yield io.TextIOWrapper(data, encoding, errors="replace")
    except (EOFError, zlib.error, lzma.LZMAError, gzip.BadGzipFile, BadZipFile) as error:
        raise UnusableRecording(
            f"The compressed data is damaged or cut short ({error}). Copy or export it again."
        ) from None


def _encoding(head: bytes) -> str:
    for mark, encoding in MARKS:
        if head.startswith(mark):
            return encoding
    if head.count(0) > len(head) / 3:
        return "utf-16-le" if head[1::2].count(0) > head[0::2].count(0) else "utf-16-be"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        guess = from_bytes(head).best()
        return guess.encoding if guess else "cp1252"
    return "utf-8-sig"


def is_workbook(archive: zipfile.ZipFile) -> bool:
    return "xl/workbook.xml" in archive.namelist()


@contextmanager
def open_xlsx(path: Path, archive: zipfile.ZipFile) -> Iterator[dict[str, Opener]]:
    # Imported here, because it would slow the start for every other file.
    import openpyxl

    if sum(member.file_size for member in archive.infolist()) > LARGEST_UNPACKED:
        raise UnusableRecording("The workbook is over 2 GB unpacked. Export it as CSV.")
    # As a file, or openpyxl would judge it by its name.
    with path.open("rb") as file:
        with _refusing_damage():
            book = openpyxl.load_workbook(file, read_only=True, data_only=True)
        with closing(book):
            sheets = {}
            for sheet in book.worksheets:
                # Programs often state a wrong size.
                sheet.reset_dimensions()
                sheets[sheet.title] = _as_csv(partial(sheet.iter_rows, values_only=True))
            yield sheets


def open_xls(path: Path) -> dict[str, Opener]:
    import xlrd

    with _refusing_damage():
        book = xlrd.open_workbook(path, logfile=io.StringIO(), ragged_rows=True)
    return {
        sheet.name: _as_csv(partial(map, sheet.row_values, range(sheet.nrows)))
        for sheet in book.sheets()
    }


def _as_csv(rows: Rows) -> Opener:
    @cache
    def content() -> bytes:
        text = io.StringIO()
        with _refusing_damage():
            cells = (row[:MOST_COLUMNS] for row in islice(rows(), MOST_ROWS))
            csv.writer(text, delimiter="\t", lineterminator="\n").writerows(cells)
        return text.getvalue().encode(errors="replace")

    return lambda: io.BytesIO(content())


@contextmanager
def _refusing_damage() -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except Exception as error:
        # Neither library says what a damaged file may raise.
        raise UnusableRecording(
            "The workbook is damaged, cut short or has a password. Export it again, or as CSV."
        ) from error


def is_json(opener: Opener) -> bool:
    with open_text(opener) as text:
        return re.search(r"^\s*\[\s*[{\]]", text.read(400), re.MULTILINE) is not None


def json_blocks(opener: Opener, sensor: str) -> Iterator[Array]:
    """Rows of seconds, x, y and z."""
    named = re.compile(rf'"sensor"\s*:\s*"{sensor}"', re.IGNORECASE)
    with open_text(opener) as text:
        rest = ""
        while more := text.read(BLOCK_CHARACTERS):
            whole, _, rest = (rest + more).rpartition("}")
            objects = [
                whole[whole.rfind("{", 0, name.start()) : _end_of_object(whole, name.end())]
                for name in named.finditer(whole)
            ]
            if objects:
                yield _rows(objects, sensor)


def _end_of_object(text: str, inside: int) -> int:
    end = text.find("}", inside)
    return len(text) if end < 0 else end


def _rows(objects: list[str], sensor: str) -> Array:
    try:
        readings = json.loads("[" + "},".join(objects) + "}]")
        return np.array([[reading[field] for field in FIELDS] for reading in readings], dtype=float)
    except (ValueError, KeyError, TypeError):
        raise UnusableRecording(
            f"A reading of {sensor} lacks a number for one of {', '.join(FIELDS)}. "
            "Export the recording from Sensor Logger again."
        ) from None
