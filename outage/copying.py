"""Keeping the node's copy up to date.

Each pass reads every row again, so the copy follows a change however that was made: by revoking,
erasing, an import or plain SQL. Only the blocks of rows that differ are written.
"""

import json
import os
import sqlite3
import time
from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import asdict
from functools import cache
from itertools import groupby
from typing import Any

from django.conf import settings
from django.db.models import QuerySet
from django.forms import model_to_dict

from accounts.models import Role, Token
from accounts.tokens import digest
from database.set_aside import set_aside
from escalation import duty
from escalation.models import Step
from monitoring.models import SelfCheck
from outage import copy
from outage.folder import fill_reserve, is_keeper, open_private
from patients.identifiers import bare, numbers_in
from patients.models import Device, Patient

BLOCK = 1000
# A pass may take a twentieth of the time, within these seconds between passes.
PAUSE_SECONDS = (2, 10)
DETAILS = ("name", "bed", "address", "home_latitude", "home_longitude", "phone")

Rows = Iterable[tuple[Any, ...]]


class Copier:
    def __init__(self) -> None:
        self._due = 0.0
        self._written: dict[str, set[int]] = {}

    def refresh_if_due(self) -> None:
        began = time.monotonic()
        if began >= self._due and is_keeper():
            with set_aside("file", copy.path().name):
                self.refresh()
            least, most = PAUSE_SECONDS
            self._due = began + min(max(20 * (time.monotonic() - began), least), most)

    def refresh(self) -> None:
        steps = list(Step.objects.all())
        try:
            with closing(self._open()) as file:
                self._copy(file, "steps", _steps(steps))
                self._copy(file, "responders", _responders(steps))
                self._copy(file, "devices", _devices())
                self._copy(file, "places", _places())
                self._copy(file, "phones", _phones() if steps and _may_get_texts() else ())
                self._copy(file, "staff", _staff())
                self._copy(file, "checks", _checks())
                self._copy(file, "patients", _patients(steps))
        except sqlite3.DatabaseError as error:
            if error.sqlite_errorname in ("SQLITE_CORRUPT", "SQLITE_NOTADB"):
                copy.path().unlink()
            raise
        fill_reserve()

    def _open(self) -> sqlite3.Connection:
        if not copy.path().exists():
            self._written.clear()
            os.close(open_private(copy.path(), os.O_CREAT))
        file = sqlite3.connect(copy.path())
        # An erased name must not linger in a free page.
        file.execute("PRAGMA secure_delete = ON")
        for table, columns in copy.TABLES.items():
            keyed = columns.replace("id", "id INTEGER PRIMARY KEY", 1)
            if columns != ", ".join(row[1] for row in file.execute(f"PRAGMA table_info({table})")):
                file.executescript(f"DROP TABLE IF EXISTS {table}; CREATE TABLE {table} ({keyed})")
        for table, column in copy.INDEXES:
            file.execute(f"CREATE INDEX IF NOT EXISTS {table}_{column} ON {table} ({column})")
        return file

    def _copy(self, file: sqlite3.Connection, table: str, rows: Rows) -> None:
        insert = f"INSERT INTO {table} VALUES (?{', ?' * copy.TABLES[table].count(',')})"
        # Taken out, so that after a pass that breaks off the next one writes everything.
        before, written, after = self._written.pop(table, set()), set(), -1
        for number, grouped in groupby(rows, lambda row: row[0] // BLOCK):
            block, last = tuple(grouped), (number + 1) * BLOCK - 1
            # With `after`, so that a block that has emptied counts as a change to the next.
            contents = hash((after, block))
            if contents not in before:
                with file:
                    file.execute(f"DELETE FROM {table} WHERE id > ? AND id <= ?", [after, last])
                    file.executemany(insert, block)
            written.add(contents)
            after = last
        with file:
            file.execute(f"DELETE FROM {table} WHERE id > ?", [after])
        self._written[table] = written


def _in_order(rows: QuerySet[Any], *fields: str) -> Iterator[tuple[Any, ...]]:
    """A block at a time, so that requests get their turn and no cursor outlives a transaction."""
    after = 0
    while True:
        block = rows.filter(pk__gt=after).order_by("pk").values_list("pk", *fields)[:BLOCK]
        yield from block
        if len(block) < BLOCK:
            return
        after = block[BLOCK - 1][0]


def _steps(steps: list[Step]) -> Rows:
    fields = ((step.pk, {**model_to_dict(step), "ward_keys": step.ward_keys}) for step in steps)
    return sorted((pk, json.dumps(values)) for pk, values in fields)


def _responders(steps: list[Step]) -> Rows:
    if not any(step.responders for step in steps):
        return []
    duties = duty.duties_of(duty.with_details(duty.available()))
    return sorted((each.responder_id, json.dumps(asdict(each))) for each in duties)


def _devices() -> Rows:
    in_use = Device.objects.filter(revoked_at=None)
    fields = "token_digest", "paired_token_digest", "identifier", "patient_id"
    rows = _in_order(in_use, *fields, "identifier_type", "gateway")
    for pk, first, paired, identifier, patient_id, its_type, is_gateway in rows:
        named = (None, None) if is_gateway else (its_type, bare(identifier))
        yield pk, first, paired, identifier or None, patient_id, *named


def _places() -> Rows:
    buttons = Device.objects.filter(patient=None, gateway=False, revoked_at=None)
    for button in buttons.select_related("ward").order_by("pk"):
        yield button.pk, str(button.ward or ""), button.ward_and_place


def _may_get_texts() -> bool:
    gateways = Device.objects.filter(patient=None, gateway=True, revoked_at=None)
    return bool(settings.MAS_TWILIO_AUTH_TOKEN) or gateways.exists()


def _phones() -> Rows:
    reachable = Patient.objects.exclude(phone="", other_phones="")
    fields = "merged_into_id", "merged_into__deleted_at", "deleted_at", "phone", "other_phones"
    for pk, survivor, survivor_archived, archived, *typed in _in_order(reachable, *fields):
        digests = json.dumps(sorted(map(digest, numbers_in(*typed))))
        yield pk, survivor or pk, bool(survivor_archived if survivor else archived), digests


def _staff() -> Rows:
    usable = Token.objects.filter(revoked_at=None, user__is_active=True)
    return _in_order(usable.exclude(user__role=Role.VIEWER), "digest")


def _checks() -> Rows:
    fields = "pk", "impact__device__token_digest", "impact__patient_id", "expires_at"
    found = SelfCheck.objects.filter(closed_at=None).values_list(*fields)
    return sorted((*row[:-1], row[-1].timestamp()) for row in found)


def _patients(steps: list[Step]) -> Rows:
    @cache
    def sent_about(ward: str) -> set[str]:
        covering = (s for s in steps if any(s.covers(kind, ward) for kind in s.kinds))
        return {name for step in covering for name in _sent_by(step)}

    if not steps:
        return
    details = sorted({name for step in steps for name in _sent_by(step)})
    known = Patient.objects.filter(erased_at=None)
    fields = "record_number", "merged_into_id", "ward", *details
    for pk, number, survivor, ward, *values in _in_order(known, *fields):
        pairs = zip(details, values, strict=True)
        held = {name: value for name, value in pairs if name in sent_about(ward)} or None
        yield pk, digest(number) if number else None, survivor, ward, held and json.dumps(held)


def _sent_by(step: Step) -> tuple[str, ...]:
    if step.include_details:
        return DETAILS
    return ("bed",) if step.responders else ()
