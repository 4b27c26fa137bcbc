"""This node's own copy of what it needs to know a caller and to page: a small SQLite file.

`snapshot_writer` keeps it up to date. Reading it never fails: with no copy, nobody is known.
"""

import json
import logging
import sqlite3
from contextlib import closing
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

from accounts.tokens import digest
from escalation.models import Step
from escalation.responders.duty import Duty
from outage.folder import folder
from patients.identifiers import IdentifierType, spellings
from patients.models import Device
from patients.senders import DeviceMatch, choose_device, choose_owner
from tracks.callers import id_in
from tracks.calls import HelpCall

logger = logging.getLogger(__name__)

DETECTION = ("worn", "sensitivity", "extra_detector")
# Each table's first column is the id of the row that it copies.
TABLES = {
    "devices": "id, digest, paired_digest, identifier, patient_id, identifier_type, bare, "
    + ", ".join(DETECTION),
    "places": "id, ward, place",
    "staff": "id, digest",
    "patients": "id, record_digest, survivor_id, ward, details",
    "phones": "id, survivor_id, is_archived, digests",
    "steps": "id, fields",
    "responders": "id, fields",
    "checks": "id, digest, patient_id, expires_at",
}
INDEXES = [
    ("devices", "digest"),
    ("devices", "paired_digest"),
    ("devices", "identifier"),
    ("devices", "bare"),
    ("patients", "record_digest"),
]


@dataclass(frozen=True)
class KnownCaller:
    device_id: int | None
    """None for staff."""
    patient_id: int | None


@dataclass(frozen=True)
class KnownPatient:
    id: int
    ward: str
    details: dict[str, Any]
    """Only what the steps that cover them would send."""


def path() -> Path:
    return folder() / "copy.sqlite3"


def caller_with(digests: list[str]) -> KnownCaller | None:
    for hashed in digests:
        holders = "SELECT id, patient_id FROM devices WHERE digest = ? OR paired_digest = ?"
        for device_id, patient_id in _select(holders, hashed, hashed):
            return KnownCaller(device_id, patient_id)
        if _select("SELECT 1 FROM staff WHERE digest = ?", hashed):
            return KnownCaller(None, None)
    return None


def device(device_id: int) -> Device:
    """With its token's digest and how its falls are detected, and nothing else."""
    held = _select(f"SELECT digest, {', '.join(DETECTION)} FROM devices WHERE id = ?", device_id)
    fields = zip(("token_digest", *DETECTION), held[0] if held else (), strict=False)
    return Device(pk=device_id, **dict(fields))


def patient_of(call: HelpCall, caller: KnownCaller) -> KnownPatient | None:
    """As `tracks.calls.take` will decide."""
    if call.identifier_type:
        found = _patients("id = ?", sender_of(call).patient_id)
    elif caller.patient_id:
        found = _patients("id = ?", caller.patient_id)
    elif call.tracker is not None:
        wearers = "id IN (SELECT patient_id FROM devices WHERE identifier = ?)"
        found = _patients(wearers, call.tracker)
    else:
        number = digest(call.record_number) if call.record_number else None
        found = _patients("id = ? OR record_digest = ?", id_in(call.patient_id), number)
    return found[0] if len(found) == 1 else None


def sender_of(call: HelpCall) -> KnownCaller:
    """As `patients.senders` will decide. A stranger has neither a device nor a patient."""
    identifier = call.tracker or ""
    alike = spellings(identifier, call.identifier_type)
    devices = (
        "SELECT id, identifier, patient_id FROM devices WHERE identifier_type IN ('', ?) "
        "AND (identifier = ? OR bare IN (SELECT value FROM json_each(?)))"
    )
    if rows := _select(devices, call.identifier_type, identifier, json.dumps([*alike])):
        chosen = choose_device(identifier, [DeviceMatch(*row) for row in rows])
        return KnownCaller(chosen.id, chosen.patient_id) if chosen else KnownCaller(None, None)
    if call.identifier_type != IdentifierType.PHONE or not alike:
        return KnownCaller(None, None)
    owners = (
        "SELECT survivor_id, is_archived FROM phones, json_each(digests) "
        "WHERE value IN (SELECT value FROM json_each(?))"
    )
    return KnownCaller(None, choose_owner(_select(owners, json.dumps([*map(digest, alike)]))))


def knows(call: HelpCall) -> bool:
    return sender_of(call) != KnownCaller(None, None)


def place_of_button(call: HelpCall, caller: KnownCaller) -> tuple[str, str]:
    """The ward, and the place in full, if the call is from a button that is fixed somewhere."""
    device_id = (sender_of(call) if call.identifier_type else caller).device_id
    found = _select("SELECT ward, place FROM places WHERE id = ?", device_id)
    return found[0] if found else ("", "")


def steps() -> list[Step]:
    return [Step(**json.loads(fields)) for (fields,) in _select("SELECT fields FROM steps")]


def duties() -> list[Duty]:
    return [Duty(**json.loads(fields)) for (fields,) in _select("SELECT fields FROM responders")]


def checks_due_by(moment: datetime) -> list[tuple[int, str, int | None]]:
    """Each open self-check's id, its device's token digest, and its patient."""
    due = "SELECT id, digest, patient_id FROM checks WHERE expires_at <= ?"
    return _select(due, moment.timestamp())


def _patients(condition: str, *values: object) -> list[KnownPatient]:
    survivors = f"SELECT coalesce(survivor_id, id) FROM patients WHERE {condition}"
    rows = _select(f"SELECT id, ward, details FROM patients WHERE id IN ({survivors})", *values)
    return [KnownPatient(pk, ward, json.loads(details or "{}")) for pk, ward, details in rows]


def _select(statement: str, *values: object) -> list[Any]:
    try:
        if not path().exists():
            return []
        with closing(sqlite3.connect(path(), timeout=0.5)) as copy:
            return copy.execute(statement, values).fetchall()
    except (OSError, sqlite3.Error) as error:
        logger.error("This node's copy of the devices and steps cannot be read: %s.", error)
        return []
