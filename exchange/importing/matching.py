"""Which patient a row is about. A name alone never decides it."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date
from functools import cached_property

from django.db.models import Q

from exchange.models import ImportedRow, digest, erasure_keys, number_key
from exchange.reading.rows import Row
from patients.models import Patient
from patients.words import fold, words

# An id this long is unique in the world. A short one is only unique in its own list.
UNIQUE_ID_LENGTH = 16


@dataclass(frozen=True, slots=True)
class Keyed:
    """A row, with what `ImportedRow` would keep of it."""

    row: Row
    key: str
    fingerprint: str


def fingerprint_of(row: Row) -> str:
    contacts = [tuple(person) for person in row.contacts]
    gone = row.has_died or bool(row.archived)
    return digest(row.source_id, sorted(row.texts.items()), str(row.born or ""), contacts, gone)


def key_of(row: Row, fingerprint: str) -> str:
    if row.source_id:
        return digest("source id", row.source_id)
    return number_key(row.record_number) if row.record_number else fingerprint


class PaddedNumbers:
    """Patients whose record number starts with zeros, which a spreadsheet may have dropped."""

    @cached_property
    def _ids(self) -> dict[tuple[str, str, date | None], int]:
        padded = Patient.objects.filter(record_number__startswith="0").values_list(
            "record_number", "sort_name", "date_of_birth", "pk"
        )
        return {(number.lstrip("0"), name, born): pk for number, name, born, pk in padded}

    def find(self, row: Row) -> int | None:
        if not (row.record_number.isdecimal() and self._ids):
            return None
        return self._ids.get((row.record_number, *_name_and_birth(row)))


class ErasedPatients:
    """Those whom no import may bring back."""

    @cached_property
    def _keys(self) -> set[str]:
        return set(ImportedRow.objects.filter(patient=None).values_list("key", flat=True))

    def __contains__(self, keyed: Keyed) -> bool:
        if not self._keys:
            return False
        row, keys = keyed.row, [keyed.key]
        if number := row.record_number:
            keys = erasure_keys(number, row.name, row.date_of_birth)
            if len(row.source_id) >= UNIQUE_ID_LENGTH:
                keys.append(keyed.key)
        return not self._keys.isdisjoint(keys)


class Matcher:
    """Looks up a batch of rows in a fixed number of queries."""

    def __init__(self, batch: list[Keyed], padded: PaddedNumbers) -> None:
        self._padded = padded
        rows = [each.row for each in batch]
        numbers = {number for row in rows for number in (row.record_number, _unpadded(row))} - {""}
        self._earlier: dict[str, list[ImportedRow]] = defaultdict(list)
        ids = {*map(_own_id, rows), *map(padded.find, rows)}
        for earlier in ImportedRow.objects.filter(key__in={each.key for each in batch}):
            self._earlier[earlier.key].append(earlier)
            ids.add(earlier.patient_id)
        # Without the second condition, the index on record numbers cannot be used.
        numbered = Patient.objects.filter(Q(record_number__in=numbers), ~Q(record_number=""))
        self.patients: dict[int | None, Patient] = {patient.pk: patient for patient in numbered}
        self._by_number = {patient.record_number: patient for patient in self.patients.values()}
        others = Patient.objects.filter(pk__in=ids - {None} - self.patients.keys())
        self.patients |= {patient.pk: patient for patient in others}

    def find(self, keyed: Keyed) -> Patient | None:
        row = keyed.row
        if patient := self._by_number.get(row.record_number):
            if not self.is_repeat(keyed, patient) and _is_someone_else(row, patient):
                raise row.refusal(
                    "record_number",
                    f"Patient {patient.pk} has this number, but another name and date of birth.",
                )
            return patient
        for earlier in self._earlier.get(keyed.key, []):
            patient = self.patients.get(earlier.patient_id)
            if patient and (earlier.fingerprint == keyed.fingerprint or _owns_id(row, patient)):
                return patient
        # MAS's own export, back where it came from.
        patient = self.patients.get(_own_id(row))
        if patient and patient.created_at == row.created_at:
            return patient
        # The zeros may have been lost from an earlier file, or from this one.
        patient = self._by_number.get(_unpadded(row))
        if patient and (patient.sort_name, patient.date_of_birth) == _name_and_birth(row):
            return patient
        return self.patients.get(self._padded.find(row))

    def earlier_row(self, keyed: Keyed, patient: Patient) -> ImportedRow | None:
        return next(
            (e for e in self._earlier.get(keyed.key, []) if e.patient_id == patient.pk), None
        )

    def is_repeat(self, keyed: Keyed, patient: Patient) -> bool:
        earlier = self.earlier_row(keyed, patient)
        return earlier is not None and earlier.fingerprint == keyed.fingerprint

    def is_id_taken(self, keyed: Keyed) -> bool:
        return bool(keyed.row.source_id) and keyed.key in self._earlier


def _own_id(row: Row) -> int | None:
    is_ours = row.created_at and row.source_id.isdecimal() and len(row.source_id) <= 18
    return int(row.source_id) if is_ours else None


def _unpadded(row: Row) -> str:
    return row.record_number.lstrip("0") if row.record_number.isdecimal() else ""


def _name_and_birth(row: Row) -> tuple[str, date | None]:
    return fold(row.name), row.date_of_birth


def _differ(one: object, other: object) -> bool:
    return bool(one and other and one != other)


def _is_someone_else(row: Row, patient: Patient) -> bool:
    born_apart = _differ(row.date_of_birth, patient.date_of_birth)
    return born_apart and bool(row.name) and not words(row.name) & words(patient.name)


def _owns_id(row: Row, patient: Patient) -> bool:
    """Two clinics' lists both count from 1, and one's patient must not overwrite the other's."""
    if not row.source_id:
        return False
    if len(row.source_id) >= UNIQUE_ID_LENGTH or row.created_at == patient.created_at:
        return True
    born_apart = _differ(row.date_of_birth, patient.date_of_birth)
    numbered_apart = _differ(row.record_number, patient.record_number)
    if not _differ(words(row.name), words(patient.name)):
        return not (born_apart and numbered_apart)
    if born_apart or numbered_apart:
        return False
    born_together = row.date_of_birth is not None and row.date_of_birth == patient.date_of_birth
    return born_together or bool(words(row.name) & words(patient.name))
