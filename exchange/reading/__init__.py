"""Patient files, in whatever form, read into rows. Nothing here touches the database."""

import io
from collections.abc import Collection, Iterator
from typing import IO

from exchange.limits import LARGEST_FILE, MB, MOST_REFUSALS, MOST_ROWS, MOST_TEXT
from exchange.reading import delimited, documents, workbook
from exchange.reading.cells import Record
from exchange.reading.dates import Calendar
from exchange.reading.encoding import open_text
from exchange.reading.layout import ColumnChoices
from exchange.reading.rows import Row, make_row, restore_number_zero
from exchange.report import FileRefused, Progress, Report, RowRefused

STAGE = "Reading the file"
OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old Excel file (.xls), or one with a password",
    b"\x1f\x8b": "compressed with gzip",
    b"%PDF": "a PDF",
    b"MSH|": "an HL7 v2 message",
    b"<": "XML or a web page",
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
            raise FileRefused(f"The file has more than {MOST_ROWS:,} rows. Split it.")
        text += sum(map(len, record.cells.values())) + sum(len(n.text) for n in record.notes)
        if text > MOST_TEXT:
            raise FileRefused(f"The file has more than {MOST_TEXT // MB} MB of text. Split it.")
        try:
            rows.append(make_row(record, calendar))
        except RowRefused as refusal:
            report.refuse(record.place, refusal)
        if report.is_hopeless:
            break
    if report.is_hopeless:
        report.note(f"Reading stopped after {MOST_REFUSALS:,} refused rows.")
        return []
    choices.check_all_found()
    if not (rows or report.is_refused):
        report.note("The file holds no patients.")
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
        raise FileRefused(f"The file is larger than {LARGEST_FILE // MB} MB. Split it.")
    file.seek(0)
    start = file.read(16)
    for mark, what in OTHER_FORMATS.items():
        if start.removeprefix(b"\xef\xbb\xbf").startswith(mark):
            raise FileRefused(f"The file is {what}. MAS reads CSV, .xlsx, .ods and FHIR as JSON.")
    progress(STAGE, 0)
    if start.startswith(b"PK\x03\x04"):
        yield from workbook.records(
            file, report, lambda done: progress(STAGE, done), choices, known_wards
        )
        return
    with open_text(file, encoding, report) as text:
        first = text.read(4096).lstrip()[:1]
        if not first:
            raise FileRefused("The file is empty.")
        text.seek(0)
        reader = documents if first in "{[" else delimited
        for count, record in enumerate(reader.records(text, report, choices)):
            if count % 500 == 0:
                progress(STAGE, file.tell() / size)
            yield record
