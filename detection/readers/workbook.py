"""Gives each sheet of an Excel workbook as CSV text, which is then read like any other."""

import csv
import io
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from functools import cache, partial
from itertools import islice
from pathlib import Path

from detection.readers.text import Opener
from detection.recording import UnusableRecording

Rows = Callable[[], Iterable[Sequence[object]]]

OLD_FORMAT = b"\xd0\xcf\x11\xe0"
# Excel's own limit of rows, filled with every sensor of a phone, stays within these.
MOST_ROWS, MOST_COLUMNS, LARGEST_UNPACKED = 2**20, 100, 2 * 2**30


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
