"""Patients and alerts as FHIR R4 resources."""

from collections.abc import Iterable, Iterator
from datetime import date
from typing import Any

from django.conf import settings

from exchange import fhir_terms
from patients.models import Patient
from tracks.models import Track
from tracks.terms import Kind, Outcome, Status

Resource = dict[str, Any]

TERMINOLOGY = "http://terminology.hl7.org/CodeSystem"
RECORD_NUMBER = {"coding": [{"system": f"{TERMINOLOGY}/v2-0203", "code": "MR"}]}
EMERGENCY_CONTACT = {"coding": [{"system": f"{TERMINOLOGY}/v2-0131", "code": "C"}]}
SNOMED_FALL = {"system": "http://snomed.info/sct", "code": "1912002", "display": "Fall"}
ENCOUNTER_STATUS = {
    Status.PENDING: "planned",
    Status.PROCESSED: "in-progress",
    Status.FINISHED: "finished",
}


def entry(resource: Resource) -> Resource:
    return {"fullUrl": _url(f"{resource['resourceType']}/{resource['id']}"), "resource": resource}


def patient_resource(patient: Patient) -> Resource:
    number, birth_place = patient.record_number, patient.place_of_birth
    contacts: list[Resource] = [
        {
            "relationship": [{"text": c.relation}],
            "name": {"text": c.name},
            "telecom": _phone(c.phone),
        }
        for c in patient.contacts.all()
    ]
    if patient.emergency_phone:
        contacts.append(
            {
                "extension": [_extension(fhir_terms.EMERGENCY_PHONE, "valueBoolean", True)],
                "relationship": [EMERGENCY_CONTACT],
                "telecom": _phone(patient.emergency_phone),
            }
        )
    extensions = [
        birth_place and {"url": fhir_terms.BIRTH_PLACE, "valueAddress": {"text": birth_place}},
        *(
            _extension(name, "valueString", getattr(patient, field))
            for name, field in fhir_terms.TEXT_EXTENSIONS.items()
        ),
        *(
            _extension(name, "valueDateTime", getattr(patient, field))
            for name, field in fhir_terms.TIME_EXTENSIONS.items()
        ),
    ]
    return _without_gaps(
        {
            "resourceType": "Patient",
            "id": str(patient.pk),
            "meta": {"lastUpdated": patient.updated_at},
            "extension": extensions,
            "identifier": [
                number and {"type": RECORD_NUMBER, "system": _url("record-number"), "value": number}
            ],
            "active": not patient.is_archived,
            # MAS keeps a name whole, and would only be guessing which part is the family's.
            "name": [{"text": patient.name}],
            "telecom": [each for phone in patient.phones for each in _phone(phone)],
            "birthDate": patient.date_of_birth,
            "address": [{"extension": [_geolocation(patient)], "text": patient.address}],
            "contact": contacts,
            "link": [_replacement(patient)],
        }
    )


def _geolocation(patient: Patient) -> Resource | None:
    if patient.home is None:
        return None
    degrees = {"latitude": patient.home_latitude, "longitude": patient.home_longitude}
    parts = [{"url": name, "valueDecimal": value} for name, value in degrees.items()]
    return {"url": fhir_terms.GEOLOCATION, "extension": parts}


def _replacement(patient: Patient) -> Resource | None:
    if patient.merged_into_id is None:
        return None
    return {"other": {"reference": f"Patient/{patient.merged_into_id}"}, "type": "replaced-by"}


def alert_resources(alerts: Iterable[Track]) -> Iterator[Resource]:
    """Each alert's response and what was detected, after its patient's first appearance."""
    written: set[int] = set()
    for alert in alerts:
        if alert.patient and alert.patient.pk not in written:
            written.add(alert.patient.pk)
            yield patient_resource(alert.patient)
        common = {
            "id": f"alert-{alert.pk}",
            "subject": {"reference": alert.patient_id and f"Patient/{alert.patient_id}"},
        }
        yield _without_gaps({"resourceType": "Encounter", **common, **_response(alert)})
        yield _without_gaps({"resourceType": "Observation", **common, **_detection(alert)})


def _response(alert: Track) -> Resource:
    outcome = alert.outcome and _concept("outcome", alert.outcome, alert.get_outcome_display())
    return {
        "extension": [_extension("mas-outcome", "valueCodeableConcept", outcome)],
        "status": _unless_duplicate(alert, ENCOUNTER_STATUS[Status(alert.status)]),
        "class": {
            "system": f"{TERMINOLOGY}/v3-ActCode",
            "code": "EMER" if alert.is_emergency else "VR",
        },
        "period": {"start": alert.created_at, "end": alert.finished_at},
    }


def _detection(alert: Track) -> Resource:
    code = _concept("kind", alert.kind, alert.get_kind_display())
    if alert.kind == Kind.FALL:
        code["coding"].insert(0, SNOMED_FALL)
    position = [
        {"url": name, "valueDecimal": getattr(alert.fix, name)}
        for name in ("latitude", "longitude")
        if alert.fix
    ]
    return {
        "extension": [_extension("mas-position", "extension", position)],
        "status": _unless_duplicate(alert, "preliminary" if alert.is_open else "final"),
        "code": code,
        "encounter": {"reference": f"Encounter/alert-{alert.pk}"},
        "effectiveDateTime": alert.occurred_at,
        # A false alarm must not enter someone's history as a fall.
        "valueBoolean": alert.outcome != Outcome.FALSE_ALARM,
    }


def _unless_duplicate(alert: Track, status: str) -> str:
    """The other alert stands for the incident, which must not be counted twice."""
    return "entered-in-error" if alert.outcome == Outcome.DUPLICATE else status


def _url(path: str) -> str:
    return f"{settings.MAS_BASE_URL}/fhir/{path}"


def _concept(system: str, code: str, text: str) -> Resource:
    return {"coding": [{"system": _url(f"CodeSystem/{system}"), "code": code}], "text": text}


def _extension(name: str, kind: str, value: object) -> Resource | None:
    return {"url": _url(f"StructureDefinition/{name}"), kind: value} if value else None


def _phone(number: str) -> list[Resource]:
    return [{"system": "phone", "value": number}] if number else []


def _without_gaps(value: Any) -> Any:
    """FHIR allows no null, and no empty text, list or object."""
    if isinstance(value, dict):
        members = ((name, _without_gaps(member)) for name, member in value.items())
        return {name: member for name, member in members if member is not None} or None
    if isinstance(value, list):
        return [item for item in map(_without_gaps, value) if item is not None] or None
    if isinstance(value, date):
        return value.isoformat()
    return None if value == "" else value
