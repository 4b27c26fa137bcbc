"""Made-up patient files."""

import io
import json

import openpyxl

from exchange.formats.reader import read_rows
from exchange.importer.job import import_patients
from exchange.report import Report


def as_file(content):
    if isinstance(content, dict | list):
        content = json.dumps(content)
    return io.BytesIO(content.encode() if isinstance(content, str) else content)


def read(content, **options):
    """The rows and the report, with no database."""
    report = Report()
    return read_rows(as_file(content), report, lambda stage, done: None, **options), report


def load(content, by=None, **options):
    return import_patients(as_file(content), by=by, **options)


def counts(report):
    return {result: count for result, count in report.counts.items() if count}


def refusals(report):
    return [f"{line['place']}: {line['detail']}" for line in report.lines["refused"]]


def workbook(*rows, change=lambda book: None):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    change(book)
    book.save(file)
    return file.getvalue()


def fhir_patient(number="12", **elements):
    return {
        "resourceType": "Patient",
        "identifier": [{"type": {"coding": [{"code": "MR"}]}, "value": number}],
        "name": [{"given": ["Ada"], "family": "Example"}],
    } | elements


def bundle(*resources):
    return {"resourceType": "Bundle", "entry": [{"resource": each} for each in resources]}
