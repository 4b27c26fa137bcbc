"""Workbooks: Excel's .xlsx, and LibreOffice's .ods."""

from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from typing import IO
from zipfile import ZipFile

from django.db import Error as DatabaseError
from django.utils.translation import gettext as _

from exchange.limits import MOST_ROWS
from exchange.reading import opendocument, sheets
from exchange.reading.cells import Record
from exchange.reading.layout import ColumnChoices
from exchange.reading.unpacking import check_parts
from exchange.report import FileRefused, Report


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
            listed = sheets.records(found, report, choices or ColumnChoices(), known_wards)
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
        if opendocument.is_opendocument(archive):
            with opendocument.open_sheets(archive, keep_alive) as found:
                yield found, MOST_ROWS
            return
        # Imported here because it brings NumPy, which a process that reads none can do without.
        from exchange.reading.excel import Workbook

        book = Workbook(archive, keep_alive)
        yield book.sheets, book.rows
