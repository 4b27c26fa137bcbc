"""Tells a patient file's format, and reads it into rows."""

import io
from collections.abc import Collection, Iterator
from typing import IO

from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy, gettext_noop

from exchange.cells import Record
from exchange.columns.layout import ColumnChoices
from exchange.dates import Calendar
from exchange.formats import documents, sheets
from exchange.formats.encoding import open_text
from exchange.limits import LARGEST_FILE, MB, MOST_REFUSALS, MOST_ROWS, MOST_TEXT
from exchange.report import (
    FileRefused,
    Progress,
    Report,
    RowRefused,
    grouped,
    too_many_rows,
    too_much_text,
)
from exchange.rows import Row, make_row, restore_number_zero

STAGE = gettext_noop("Reading the file")
OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": gettext_lazy(
        "The file is an old Excel file (.xls), or one with a password."
    ),
    b"\x1f\x8b": gettext_lazy("The file is compressed with gzip."),
    b"%PDF": gettext_lazy("The file is a PDF."),
    b"MSH|": gettext_lazy("The file is an HL7 v2 message."),
    b"<": gettext_lazy("The file is XML or a web page."),
}


def read_rows(
    file: IO[bytes],
    report: Report,
    progress: Progress,
    *,
    date_order: str = "",
    encoding: str = "",
    choices: ColumnChoices | None = None,
    known_wards: Collection[str] = (),
) -> list[Row]:
    """The file's good rows. The bad ones go in the report."""
    calendar = Calendar(date_order, report)
    choices = choices or ColumnChoices()
    choices.check_fields()
    rows: list[Row] = []
    text = 0
    for record in _records(file, report, progress, encoding, choices, known_wards):
        if len(rows) >= MOST_ROWS:
            raise too_many_rows()
        text += sum(map(len, record.cells.values())) + sum(len(n.text) for n in record.notes)
        if text > MOST_TEXT:
            raise too_much_text()
        try:
            rows.append(make_row(record, calendar))
        except RowRefused as refusal:
            report.refuse(record.place, refusal)
        if report.has_too_many_refusals:
            break
    if report.has_too_many_refusals:
        message = _("Reading stopped after %(most)s refused rows.")
        report.note(message % {"most": grouped(MOST_REFUSALS)})
        return []
    choices.check_all_found()
    if not (rows or report.is_refused):
        report.note(_("The file holds no patients."))
    restore_number_zero(rows)
    for row in rows:
        row.settle_discharge(calendar)
    return [row for row in rows if row.settle_birth_date(calendar)]


def _records(
    file: IO[bytes],
    report: Report,
    progress: Progress,
    encoding: str,
    choices: ColumnChoices,
    known_wards: Collection[str],
) -> Iterator[Record]:
    """The format is told by looking, because a file's name is often wrong."""
    size = file.seek(0, io.SEEK_END)
    if size > LARGEST_FILE:
        message = _("The file is larger than %(most)s MB. Split it into smaller files.")
        raise FileRefused(message % {"most": LARGEST_FILE // MB})
    file.seek(0)
    start = file.read(16)
    for mark, what in OTHER_FORMATS.items():
        if start.removeprefix(b"\xef\xbb\xbf").startswith(mark):
            advice = _("MAS reads CSV, .xlsx, .ods and FHIR as JSON.")
            raise FileRefused(f"{what} {advice}")
    progress(STAGE, 0)
    if start.startswith(b"PK\x03\x04"):
        # Imported here because openpyxl is large, and most processes read no workbook.
        from exchange.formats import workbooks

        yield from workbooks.records(
            file, report, lambda done: progress(STAGE, done), choices, known_wards
        )
        return
    with open_text(file, encoding, report) as text:
        first = text.read(4096).lstrip()[:1]
        if not first:
            raise FileRefused(_("The file is empty."))
        text.seek(0)
        read = documents.records if first in "{[" else sheets.csv_records
        for count, record in enumerate(read(text, report, choices)):
            if count % 500 == 0:
                progress(STAGE, file.tell() / size)
            yield record
