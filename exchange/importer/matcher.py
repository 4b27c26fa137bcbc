"""Which patient a row is about: by `patients.matching`, or else by what was imported before.

An imported row is recognised by digests. They are stored, so they must never change.
"""

from collections import Counter, defaultdict
from dataclasses import dataclass
from functools import cached_property

from exchange.models import ImportedRow, digest, erasure_keys, number_key
from exchange.rows import Row
from patients.identifiers import plain_number
from patients.matching import (
    NumberedPatients,
    SomeoneElse,
    check_is_same_person,
    is_same_name,
)
from patients.models import Patient
from patients.text import words

# An id this long is unique in the world. A short one is only unique in its own list.
UNIQUE_ID_LENGTH = 16


@dataclass(frozen=True, slots=True)
class Keyed:
    """A row, with what `ImportedRow` would keep of it."""

    row: Row
    key: str
    fingerprint: str
    core: str = ""
    """Its fingerprint without notes under headings, further phones and the like."""
    former_key: str = ""
    former_fingerprint: str = ""
    """What the first release kept of this row, if it knew it by something else."""


def fingerprint_of(row: Row) -> str:
    return _with_additions(_core_of(row), row)


def _key_of(row: Row, fingerprint: str) -> str:
    return _key(row.source_id, plain_number(row.record_number), fingerprint)


def source_key(source_id: str) -> str:
    return digest("source id", source_id)


class KeyMaker:
    """Rows with no id or number that differ only in an unused column are different people."""

    def __init__(self) -> None:
        self._namesakes: Counter[str] = Counter()
        self._former_namesakes: Counter[str] = Counter()

    def make(self, row: Row, fingerprint: str) -> Keyed:
        core = anonymous_key = _core_of(row) if _additions(row) else fingerprint
        if not (row.source_id or row.record_number):
            core = anonymous_key = _counted(core, self._namesakes)
            fingerprint = _with_additions(core, row)
            if len(row.texts) == 1 and not (row.born or row.contacts):
                # A name alone matches nobody.
                anonymous_key = fingerprint
        return Keyed(row, _key_of(row, anonymous_key), fingerprint, core, *self._former(row))

    def _former(self, row: Row) -> tuple[str, str]:
        if (former := row.former) is None:
            number = row.record_number
            is_grouped = not row.source_id and number != plain_number(number)
            return number_key(number) if is_grouped else "", ""
        born = former.null_birth_date or (str(row.born or "") if former.has_birth_date else "")
        gone = row.has_died or bool(row.archived)
        fingerprint = digest(former.source_id, former.texts, born, former.contacts, gone)
        number = dict(former.texts).get("record_number", "")
        if not (former.source_id or number):
            fingerprint = _counted(fingerprint, self._former_namesakes)
        return _key(former.source_id, number, fingerprint), fingerprint


def _key(source_id: str, record_number: str, otherwise: str) -> str:
    if source_id:
        return source_key(source_id)
    return number_key(record_number) if record_number else otherwise


def _counted(fingerprint: str, seen: Counter[str]) -> str:
    seen[fingerprint] += 1
    return digest(fingerprint, seen[fingerprint])


def _core_of(row: Row) -> str:
    contacts = [tuple(person) for person in row.contacts]
    gone = row.has_died or bool(row.archived)
    return digest(row.source_id, sorted(row.texts.items()), str(row.born or ""), contacts, gone)


def _additions(row: Row) -> tuple[object, ...]:
    additions = (
        row.other_phones,
        [tuple(note) for note in row.notes],
        row.discharge,
        row.home and tuple(row.home),
    )
    return additions if any(additions) else ()


def _with_additions(core: str, row: Row) -> str:
    return digest(core, *additions) if (additions := _additions(row)) else core


class ErasedPatients:
    """Patients who were erased, and whom no import may create again."""

    @cached_property
    def _keys(self) -> set[str]:
        return set(ImportedRow.objects.filter(patient=None).values_list("key", flat=True))

    def __contains__(self, keyed: Keyed) -> bool:
        if not self._keys:
            return False
        row, keys = keyed.row, [keyed.key]
        if number := row.record_number:
            keys = erasure_keys(number, row.name, row.date_of_birth)
            # The first release read fewer kinds of number, and then kept the id alone.
            if len(row.source_id) >= UNIQUE_ID_LENGTH or (row.source_id and row.was_unnumbered):
                keys.append(keyed.key)
        if keyed.former_key == keyed.former_fingerprint:
            keys.append(keyed.former_key)
        return not self._keys.isdisjoint(keys)


class Matcher:
    """Looks up a batch of rows in a fixed number of queries."""

    def __init__(self, batch: list[Keyed]) -> None:
        rows = [each.row for each in batch]
        self._numbered = NumberedPatients(row.record_number for row in rows)
        self.patients: dict[int | None, Patient] = {p.pk: p for p in self._numbered.patients}
        self._earlier: dict[str, list[ImportedRow]] = defaultdict(list)
        ids = set(map(_own_id, rows))
        keys = {key for each in batch for key in (each.key, each.former_key)}
        for earlier in ImportedRow.objects.filter(key__in=keys):
            self._earlier[earlier.key].append(earlier)
            ids.add(earlier.patient_id)
        others = Patient.objects.filter(pk__in=ids - {None} - self.patients.keys())
        self.patients |= {patient.pk: patient for patient in others}
        survivors = {each.merged_into_id for each in self.patients.values()} - {None}
        self.patients |= Patient.objects.in_bulk(survivors - self.patients.keys()).items()

    def find(self, keyed: Keyed) -> Patient | None:
        """It may be a record that was merged into another."""
        row = keyed.row
        if patient := self._numbered.holder(row.record_number):
            for earlier in self._earlier_rows(keyed):
                # A survivor that had no number took this one.
                merged = self.patients.get(earlier.patient_id)
                if merged and merged.merged_into_id == patient.pk and not merged.record_number:
                    return merged
            if not (self.is_repeat(keyed, patient) or patient.created_at == row.created_at):
                try:
                    check_is_same_person(patient, row.name, row.date_of_birth)
                except SomeoneElse as error:
                    raise row.refusal("record_number", str(error)) from None
            return patient
        for earlier in self._earlier_rows(keyed):
            patient = self.patients.get(earlier.patient_id)
            if patient and _is_row_of(keyed, earlier, patient):
                return patient
        # MAS's own export, back where it came from.
        patient = self.patients.get(_own_id(row))
        if patient and patient.created_at == row.created_at:
            return patient
        return self._numbered.lookalike(row.record_number, row.name, row.date_of_birth)

    def _earlier_rows(self, keyed: Keyed) -> list[ImportedRow]:
        return [*self._earlier.get(keyed.key, ()), *self._earlier.get(keyed.former_key, ())]

    def earlier_row(self, keyed: Keyed, patient: Patient) -> ImportedRow | None:
        ids = {patient.pk, patient.merged_into_id} - {None}
        return next((e for e in self._earlier_rows(keyed) if e.patient_id in ids), None)

    def is_repeat(self, keyed: Keyed, patient: Patient) -> bool:
        earlier = self.earlier_row(keyed, patient)
        return earlier is not None and earlier.fingerprint == keyed.fingerprint

    def is_id_taken(self, keyed: Keyed) -> bool:
        return bool(keyed.row.source_id) and keyed.key in self._earlier


def _is_row_of(keyed: Keyed, earlier: ImportedRow, patient: Patient) -> bool:
    row = keyed.row
    if earlier.fingerprint in {keyed.fingerprint, keyed.core, keyed.former_fingerprint} - {""}:
        return True
    if earlier.key != keyed.key:
        is_alike = row.date_of_birth == patient.date_of_birth and words(row.name) == words(
            patient.name
        )
        return is_alike or keyed.former_key == keyed.former_fingerprint
    # With neither an id nor a number, the key is itself a digest of the row.
    return _owns_id(row, patient) if row.source_id else not row.record_number


def _own_id(row: Row) -> int | None:
    is_ours = row.created_at and row.source_id.isdecimal() and len(row.source_id) <= 18
    return int(row.source_id) if is_ours else None


def _differ(one: object, other: object) -> bool:
    return bool(one and other and one != other)


def _owns_id(row: Row, patient: Patient) -> bool:
    """Two clinics' lists both count from 1, and one's patient must not overwrite the other's."""
    if row.created_at == patient.created_at:
        return True
    if len(row.source_id) >= UNIQUE_ID_LENGTH:
        try:
            check_is_same_person(patient, row.name, row.date_of_birth)
        except SomeoneElse as error:
            raise row.refusal("source_id", str(error)) from None
        return True
    born_apart = _differ(row.date_of_birth, patient.date_of_birth)
    numbered_apart = _differ(row.record_number, patient.record_number)
    if not _differ(words(row.name), words(patient.name)):
        return not (born_apart and numbered_apart)
    if born_apart or numbered_apart:
        return False
    born_together = row.date_of_birth is not None and row.date_of_birth == patient.date_of_birth
    return born_together or is_same_name(row.name, patient.name)
