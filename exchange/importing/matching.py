"""Which patient a row is about: by `patients.matching`, or else by what was imported before."""

from collections import defaultdict
from functools import cached_property

from exchange.importing.keys import Keyed
from exchange.models import ImportedRow, erasure_keys
from exchange.reading.rows import Row
from patients.matching import (
    NumberedPatients,
    SomeoneElse,
    check_is_same_person,
    is_same_name,
)
from patients.models import Patient
from patients.words import words

# An id this long is unique in the world. A short one is only unique in its own list.
UNIQUE_ID_LENGTH = 16


class PaddedNumbers:
    """`NumberedPatients.lookalike` for one row. `Matcher` does it for a batch."""

    def find(self, row: Row) -> int | None:
        number = row.record_number
        patient = NumberedPatients([number]).lookalike(number, row.name, row.date_of_birth)
        return patient.pk if patient else None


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
            # The first release read fewer kinds of number, and then kept the id alone.
            if len(row.source_id) >= UNIQUE_ID_LENGTH or (row.source_id and row.was_unnumbered):
                keys.append(keyed.key)
        if keyed.former_key == keyed.former_fingerprint:
            keys.append(keyed.former_key)
        return not self._keys.isdisjoint(keys)


class Matcher:
    """Looks up a batch of rows in a fixed number of queries."""

    def __init__(self, batch: list[Keyed], padded: PaddedNumbers | None = None) -> None:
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
