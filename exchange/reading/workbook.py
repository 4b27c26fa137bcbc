"""Excel workbooks (.xlsx)."""

import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import closing
from datetime import datetime
from typing import IO, Any

from django.db import Error as DatabaseError

from exchange.limits import MOST_COLUMNS, MOST_LINES
from exchange.reading import table
from exchange.reading.rows import Record
from exchange.reading.unpacking import check_size
from exchange.report import FileRefused, Report, quote

# openpyxl warns of each style and drawing that it drops. Only the cells matter here.
warnings.filterwarnings("ignore", module="openpyxl")


def records(file: IO[bytes], report: Report, progress: Callable[[float], None]) -> Iterator[Record]:
    # Imported here because it brings NumPy, which a process that reads no workbook can do without.
    import openpyxl

    try:
        most_rows = check_size(file, lambda: progress(0))
        book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
        with closing(book):
            sheet, header = _choose_sheet(book, report)
            for count, record in enumerate(table.records(header, _lines(sheet), report)):
                if count % 500 == 0:
                    progress(count / max(most_rows, 1))
                yield record
    except (FileRefused, DatabaseError):
        raise
    except Exception as error:
        # A damaged workbook raises errors of every kind, from zipfile, zlib, expat and openpyxl.
        raise FileRefused(
            "The file is damaged, or is a zip file but no Excel workbook. "
            "Save it again as .xlsx or CSV."
        ) from error


def _choose_sheet(book: Any, report: Report) -> tuple[Any, table.Header]:
    headers = {
        sheet: header
        for sheet in book.worksheets
        if sheet.sheet_state == "visible" and (header := table.find_header(_lines(sheet)))
    }
    if not headers:
        raise table.no_header()
    chosen = max(headers, key=lambda sheet: len(headers[sheet].columns))
    for sheet in book.worksheets:
        if sheet is not chosen:
            report.note(f"Sheet {quote(sheet.title)} was not read, only {quote(chosen.title)}.")
    return chosen, headers[chosen]


def _lines(sheet: Any) -> Iterator[table.Line]:
    # Some programs state a size that is too small, which would cut rows off.
    sheet.reset_dimensions()
    for number, cells in zip(range(1, MOST_LINES + 1), sheet.iter_rows(), strict=False):
        yield number, [_shown(cell) for cell in cells[: MOST_COLUMNS + 1]]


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
