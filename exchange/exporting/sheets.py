"""The API's objects flattened to CSV."""

import csv
from collections.abc import Iterable
from typing import Any, TextIO

from django.db.models import Count, Max

from exchange.formulas import mark_as_text
from exchange.reading.columns import contact_column
from patients.contacts import Person
from patients.models import Contact, Patient
from patients.representation import PatientSerializer
from tracks.representation import AlertSerializer, AssessmentSerializer, DispatchSerializer

Values = dict[str, Any]

PARTS_OF_ALERT = {
    "dispatch": DispatchSerializer.Meta.fields,
    "assessment": AssessmentSerializer.Meta.fields,
}


def write_patients(output: TextIO, patients: Iterable[Values]) -> None:
    counts = Contact.objects.values("patient").annotate(count=Count("pk"))
    most = counts.aggregate(most=Max("count"))["most"] or 1
    first, added = _split_after("updated_at", PatientSerializer.Meta.fields)
    columns = [
        *(name for name in first if name != "contacts"),
        *(contact_column(n, part) for n in range(1, most + 1) for part in Person._fields),
        *added,
    ]
    _write(output, columns, map(_flat_patient, patients))


def write_alerts(output: TextIO, alerts: Iterable[tuple[Values, Patient | None]]) -> None:
    columns = [
        column
        for name in AlertSerializer.Meta.fields
        for column in [f"{name}_{part}" for part in PARTS_OF_ALERT.get(name, [])] or [name]
    ]
    after_patient_id = columns.index("patient_id") + 1
    columns[after_patient_id:after_patient_id] = ["patient_name", "patient_record_number"]
    _write(output, columns, (_flat_alert(*each) for each in alerts))


def _split_after(last: str, names: list[str]) -> tuple[list[str], list[str]]:
    """A script may count columns, so new ones go after all the released ones."""
    return names[: names.index(last) + 1], names[names.index(last) + 1 :]


def _flat_patient(patient: Values) -> Values:
    return patient | {
        contact_column(number, part): contact[part]
        for number, contact in enumerate(patient["contacts"], 1)
        for part in Person._fields
    }


def _flat_alert(alert: Values, patient: Patient | None) -> Values:
    if patient:
        alert |= {"patient_name": patient.name, "patient_record_number": patient.record_number}
    return alert | {
        f"{part}_{name}": value
        for part in PARTS_OF_ALERT
        for name, value in (alert[part] or {}).items()
    }


def _write(output: TextIO, columns: list[str], rows: Iterable[Values]) -> None:
    writer = csv.writer(output)
    writer.writerow(columns)
    writer.writerows([_cell(row.get(column)) for column in columns] for row in rows)


def _cell(value: object) -> object:
    if isinstance(value, bool):
        return str(value).lower()
    # A negative longitude is a number, and stays one.
    return mark_as_text(value) if isinstance(value, str) else value
