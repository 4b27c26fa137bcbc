"""Keeping the node's copy up to date.

Each pass reads the small tables whole, and of the large ones only the `blocks` that have changed.
"""

import json
import os
import sqlite3
import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import closing
from dataclasses import asdict, dataclass
from functools import cache

from django.conf import settings
from django.forms import model_to_dict

from accounts.models import Role, Token
from accounts.tokens import digest
from database.set_aside import set_aside
from escalation import duty
from escalation.models import Step
from monitoring.models import SelfCheck
from outage import blocks, copy
from outage.blocks import Blocks, Row, ids_of
from outage.folder import fill_reserve, is_keeper, open_private
from patients.identifiers import bare, numbers_in
from patients.models import Device, Patient

# A pass may take a fortieth of the time, within these seconds between passes.
PAUSE_SECONDS = (2, 10)
DETAILS = ("name", "bed", "address", "home_latitude", "home_longitude", "phone")

Rows = Iterable[Row]


@dataclass(frozen=True)
class Large:
    blocks: Blocks
    convert: Callable[[Row], Row]
    rules: object = None
    """What else `convert` goes by. When that changes, every block is copied again."""


class Copier:
    def __init__(self) -> None:
        self._due = 0.0
        # What the file is known to hold: each small table's rows, and each large one's checksums.
        self._small: dict[str, list[Row]] = {}
        self._large: dict[str, dict[int, object]] = {}

    def refresh_if_due(self) -> None:
        began = time.monotonic()
        if began >= self._due and is_keeper():
            with set_aside("file", copy.path().name):
                self.refresh()
            least, most = PAUSE_SECONDS
            self._due = began + min(max(40 * (time.monotonic() - began), least), most)

    def refresh(self) -> None:
        steps = list(Step.objects.all())
        try:
            with closing(self._open()) as file:
                self._copy(file, "steps", _steps(steps))
                self._copy(file, "responders", _responders(steps))
                self._follow(file, "devices", _devices())
                self._copy(file, "places", _places())
                self._follow(file, "phones", _phones(are_needed=bool(steps) and _may_get_texts()))
                self._copy(file, "staff", _staff())
                self._copy(file, "checks", _checks())
                self._follow(file, "patients", _patients(steps))
        except sqlite3.DatabaseError as error:
            if error.sqlite_errorname in ("SQLITE_CORRUPT", "SQLITE_NOTADB"):
                copy.path().unlink()
            raise
        fill_reserve()

    def _open(self) -> sqlite3.Connection:
        if not copy.path().exists():
            self._small.clear()
            self._large.clear()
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
        rows = list(rows)
        if rows != self._small.get(table):
            _replace(file, table, "true", [], rows)
            self._small[table] = rows

    def _follow(self, file: sqlite3.Connection, table: str, source: Large) -> None:
        checksums = source.blocks.checksums()
        if table not in self._large:
            numbers = file.execute(f"SELECT DISTINCT id / ? FROM {table}", [blocks.BLOCK])
            self._large[table] = {number: None for (number,) in numbers}
        held = self._large[table]
        for number in sorted(held.keys() | checksums.keys()):
            if held.get(number) != (checksums.get(number), source.rules):
                checksum, rows = source.blocks.read(number)
                converted = map(source.convert, rows)
                _replace(file, table, "id BETWEEN ? AND ?", ids_of(number), converted)
                held[number] = checksum, source.rules
                if not rows:
                    del held[number]


def _replace(
    file: sqlite3.Connection, table: str, where: str, values: Sequence[int], rows: Rows
) -> None:
    with file:
        file.execute(f"DELETE FROM {table} WHERE {where}", values)
        insert = f"INSERT INTO {table} VALUES (?{', ?' * copy.TABLES[table].count(',')})"
        file.executemany(insert, rows)


def _steps(steps: list[Step]) -> Rows:
    fields = ((step.pk, {**model_to_dict(step), "ward_keys": step.ward_keys}) for step in steps)
    return sorted((pk, json.dumps(values)) for pk, values in fields)


def _responders(steps: list[Step]) -> Rows:
    if not any(step.responders for step in steps):
        return []
    duties = duty.duties_of(duty.with_details(duty.available()))
    return sorted((each.responder_id, json.dumps(asdict(each))) for each in duties)


def _devices() -> Large:
    def convert(row: Row) -> Row:
        pk, first, paired, identifier, patient_id, its_type, is_gateway, *detection = row
        named = (None, None) if is_gateway else (its_type, bare(identifier))
        return pk, first, paired, identifier or None, patient_id, *named, *detection

    fields = "token_digest", "paired_token_digest", "identifier", "patient_id", "identifier_type"
    in_use = Device.objects.filter(revoked_at=None)
    return Large(Blocks(in_use, [*fields, "gateway", *copy.DETECTION]), convert)


def _places() -> Rows:
    buttons = Device.objects.filter(patient=None, gateway=False, revoked_at=None)
    for button in buttons.select_related("ward").order_by("pk"):
        yield button.pk, str(button.ward or ""), button.ward_and_place


def _may_get_texts() -> bool:
    gateways = Device.objects.filter(patient=None, gateway=True, revoked_at=None)
    return bool(settings.MAS_TWILIO_AUTH_TOKEN) or gateways.exists()


def _phones(*, are_needed: bool) -> Large:
    def convert(row: Row) -> Row:
        pk, survivor, survivor_archived, archived, *typed = row
        digests = json.dumps(sorted(map(digest, numbers_in(*typed))))
        return pk, survivor or pk, bool(survivor_archived if survivor else archived), digests

    reachable = Patient.objects.exclude(phone="", other_phones="")
    fields = "merged_into_id", "merged_into__deleted_at", "deleted_at", "phone", "other_phones"
    return Large(Blocks(reachable if are_needed else reachable.none(), fields), convert)


def _staff() -> Rows:
    usable = Token.objects.filter(revoked_at=None, user__is_active=True)
    return usable.exclude(user__role=Role.VIEWER).order_by("pk").values_list("pk", "digest")


def _checks() -> Rows:
    fields = "pk", "impact__device__token_digest", "impact__patient_id", "expires_at"
    found = SelfCheck.objects.filter(closed_at=None).values_list(*fields)
    return sorted((*row[:-1], row[-1].timestamp()) for row in found)


def _patients(steps: list[Step]) -> Large:
    @cache
    def sent_about(ward: str) -> set[str]:
        covering = (s for s in steps if any(s.covers(kind, ward) for kind in s.kinds))
        return {name for step in covering for name in _sent_by(step)}

    def convert(row: Row) -> Row:
        pk, number, survivor, ward, *values = row
        pairs = zip(details, values, strict=True)
        held = {name: value for name, value in pairs if name in sent_about(ward)} or None
        return pk, digest(number) if number else None, survivor, ward, held and json.dumps(held)

    details = sorted({name for step in steps for name in _sent_by(step)})
    known = Patient.objects.filter(erased_at=None) if steps else Patient.objects.none()
    fields = "record_number", "merged_into_id", "ward", *details
    return Large(Blocks(known, fields), convert, rules=_steps(steps))


def _sent_by(step: Step) -> tuple[str, ...]:
    if step.include_details:
        return DETAILS
    return ("bed",) if step.responders else ()
