"""Patients and alerts as CSV, JSON or FHIR, written a batch at a time."""

import json
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any, TextIO, TypeVar

from django.db.models import Model, QuerySet
from django.utils import translation

from accounts import access_log
from accounts.models import User
from exchange.exporting import fhir, sheets
from patients.models import Patient
from patients.representation import PatientSerializer
from tracks.models import Track
from tracks.representation import AlertSerializer

FORMATS = ("csv", "json", "fhir")
BATCH = 900

M = TypeVar("M", bound=Model)


def export_patients(output: TextIO, file_format: str, *, by: User | None) -> None:
    """Everyone whom they see, the archived too. An erased record is nobody."""
    everyone = Patient.objects.visible_to(by).filter(erased_at=None).prefetch_related("contacts")
    patients = _logged(everyone, "pk", by, "export of patients")
    if file_format == "fhir":
        _write_bundle(output, map(fhir.patient_resource, patients))
        return
    objects = map(PatientSerializer().to_representation, patients)
    if file_format == "json":
        _write_list(output, objects)
    else:
        sheets.write_patients(output, objects)


@translation.override("en")
def export_alerts(output: TextIO, file_format: str, *, by: User | None) -> None:
    tracks = AlertSerializer.prepare(Track.objects.visible_to(by, with_glimpses=False))
    if file_format == "fhir":
        tracks = tracks.prefetch_related("patient__contacts")
    alerts = _logged(tracks, "patient_id", by, "export of alerts")
    if file_format == "fhir":
        _write_bundle(output, fhir.alert_resources(alerts))
        return
    serializer = AlertSerializer()
    if file_format == "json":
        _write_list(output, map(serializer.to_representation, alerts))
    else:
        sheets.write_alerts(output, ((serializer.to_representation(a), a.patient) for a in alerts))


def _logged(records: QuerySet[M], patient_id: str, by: User | None, where: str) -> Iterator[M]:
    """The records in order of id, each patient logged once, before anything of theirs leaves."""
    logged: set[int | None] = set()
    last = 0
    while batch := list(records.filter(pk__gt=last).order_by("pk")[:BATCH]):
        ids = {getattr(record, patient_id) for record in batch} - logged
        access_log.record(by, access_log.Action.EXPORTED, ids, where)
        logged |= ids
        yield from batch
        last = batch[-1].pk


def _write_list(output: TextIO, items: Iterable[Any]) -> None:
    output.write("[")
    for index, item in enumerate(items):
        output.write(f"{',' if index else ''}\n{json.dumps(item, ensure_ascii=False)}")
    output.write("\n]\n")


def _write_bundle(output: TextIO, resources: Iterator[fhir.Resource]) -> None:
    output.write('{"resourceType": "Bundle", "type": "collection"')
    # FHIR allows no empty list.
    if first := next(resources, None):
        output.write(', "entry": ')
        _write_list(output, map(fhir.entry, chain([first], resources)))
    output.write("}\n")
