"""Opens the kinds of file that hold samples: text, gzip, Excel workbooks and Sensor Logger's JSON.

A workbook's sheet is turned into CSV text, which is held in memory whole.
"""

import csv
import gzip
import io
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
from typing import IO, Any, TextIO, cast
from zipfile import BadZipFile

import ijson
import numpy as np

from detection.encoding import guess_encoding, read_sample
from detection.recording import Array, UnusableRecording

Opener = Callable[[], IO[bytes]]

HEAD_BYTES = 16384
# A recording is numbers, and its header needs only a few signs, such as ² and µ.
CODE_PAGES = ("cp1252", "mac-roman")

Rows = Callable[[], Iterable[Sequence[object]]]

OLD_FORMAT = b"\xd0\xcf\x11\xe0"
# Excel's own limit of rows, filled with every sensor of a phone, stays within these.
MOST_ROWS, MOST_COLUMNS, LARGEST_UNPACKED = 2**20, 100, 2 * 2**30

BLOCK_READINGS = 20_000
FIELDS = ("seconds_elapsed", "x", "y", "z")


def opener_of(path: Path) -> Opener:
    return lambda: path.open("rb")


@contextmanager
def open_text(opener: Opener, code_pages: Iterable[str] = CODE_PAGES) -> Iterator[TextIO]:
    try:
        with opener() as file:
            zipped = file.read(2) == b"\x1f\x8b"
            file.seek(0)
            data = cast(IO[bytes], gzip.GzipFile(fileobj=file)) if zipped else file
            encoding = guess_encoding(read_sample(data, HEAD_BYTES), code_pages)
            data.seek(0)
            yield io.TextIOWrapper(data, encoding, errors="replace")
    except (EOFError, zlib.error, lzma.LZMAError, gzip.BadGzipFile, BadZipFile) as error:
        raise UnusableRecording(
            f"The compressed data is damaged or cut short ({error}). Copy or export it again."
        ) from None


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
    """Rows of seconds, x, y and z of one sensor."""
    rows = (
        [reading[field] for field in FIELDS]
        for reading in _json_objects(opener)
        if str(reading.get("sensor")).lower() == sensor
    )
    try:
        while block := list(islice(rows, BLOCK_READINGS)):
            yield np.array(block, dtype=float)
    except UnusableRecording:
        raise
    except (ValueError, KeyError, TypeError):
        raise UnusableRecording(
            f"A reading of {sensor} lacks a number for one of {', '.join(FIELDS)}. "
            "Export the recording from Sensor Logger again."
        ) from None


def _json_objects(opener: Opener) -> Iterator[dict[str, Any]]:
    """Sensor Logger's export is one long array. One that was cut short is read up to there."""
    with open_text(opener) as text:
        source = ijson.from_iter(map(str.encode, iter(partial(text.read, HEAD_BYTES), "")))
        try:
            yield from (each for each in ijson.items(source, "item") if isinstance(each, dict))
        except ijson.JSONError as error:
            if "premature EOF" not in str(error):
                raise UnusableRecording(
                    "The file is not valid JSON. Export the recording from Sensor Logger again."
                ) from None
