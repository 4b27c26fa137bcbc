"""Workbooks: Excel's .xlsx, and LibreOffice's .ods."""

import re
import warnings
from collections.abc import Callable, Collection, Iterator
from contextlib import closing, contextmanager
from datetime import datetime
from functools import partial
from typing import IO, Any
from zipfile import ZipFile

from django.db import Error as DatabaseError
from django.utils.translation import gettext as _

from exchange.limits import MOST_COLUMNS, MOST_LINES, MOST_ROWS
from exchange.reading import opendocument, sheets
from exchange.reading.cells import Record
from exchange.reading.header import Line
from exchange.reading.layout import ColumnChoices
from exchange.reading.merged_cells import fill_merged
from exchange.reading.unpacking import Extent, check_parts, measure_sheets
from exchange.report import FileRefused, Report

# openpyxl warns of each style and drawing that it drops. Only the cells matter here.
warnings.filterwarnings("ignore", module="openpyxl")


def records(
    file: IO[bytes],
    report: Report,
    progress: Callable[[float], None],
    choices: ColumnChoices | None = None,
    known_wards: Collection[str] = (),
) -> Iterator[Record]:
    try:
        with _open(file, lambda: progress(0)) as (found, rows):
            listed = sheets.records(found, report, choices or ColumnChoices(), known_wards)
            for count, record in enumerate(listed):
                if count % 500 == 0:
                    progress(count / max(rows, 1))
                yield record
    except (FileRefused, DatabaseError):
        raise
    except Exception as error:
        # A damaged workbook raises errors of every kind, from zipfile, zlib, expat and openpyxl.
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
        if opendocument.is_opendocument(archive):
            with opendocument.open_sheets(archive, keep_alive) as found:
                yield found, MOST_ROWS
            return
        extents = measure_sheets(archive, keep_alive)
    # Imported here because it brings NumPy, which a process that reads no workbook can do without.
    import openpyxl

    with closing(
        openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
    ) as book:
        found = [
            sheets.Sheet(
                sheet.title,
                sheet.sheet_state == "visible",
                partial(_lines, sheet, extents.get(sheet.title, Extent(0, MOST_LINES, []))),
            )
            for sheet in book.worksheets
        ]
        yield found, sum(extent.rows for extent in extents.values())


def _lines(sheet: Any, extent: Extent) -> Iterator[Line]:
    # Some programs state a size that is too small, which would cut rows off.
    sheet.reset_dimensions()
    numbered = zip(range(1, min(extent.last_row, MOST_LINES) + 1), sheet.iter_rows(), strict=False)
    lines = ((n, [_shown(cell) for cell in cells[: MOST_COLUMNS + 1]]) for n, cells in numbered)
    return fill_merged(lines, extent.merged)


def _shown(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, str):
        return value.replace("_x000D_", "")
    if isinstance(value, datetime):
        return value.isoformat()
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        value = int(value)
    # A record number is often stored as 123, and shown as 000123.
    if type(value) is int and re.fullmatch("0{2,64}", cell.number_format):
        return str(value).zfill(len(cell.number_format))
    return str(value)
