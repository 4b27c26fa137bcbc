"""Working out what an import would change, without changing it."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime

from django.db.models import Max
from django.utils import timezone

from exchange.importing.matching import (
    ErasedPatients,
    Keyed,
    Matcher,
    PaddedNumbers,
    fingerprint_of,
    key_of,
)
from exchange.importing.merging import Listed, merge_contacts, merge_fields
from exchange.models import ImportedRow, digest
from exchange.reading.rows import Row
from exchange.report import Progress, Report, Result, RowRefused
from patients.models import Contact, Patient
from tracks.models import Track
from tracks.terms import EMERGENCY_KINDS

BATCH = 1000


@dataclass(slots=True)
class PlannedChange:
    """One patient as they are to be, and the row to remember them by."""

    patient: Patient
    key: str
    fingerprint: str
    replaces: int | None = None
    """The `ImportedRow` that this one takes the place of."""
    is_new: bool = False
    is_edited: bool = False
    is_archived: bool = False
    lost_words: tuple[str, ...] = ()
    new_words: tuple[str, ...] = ()
    """Search words of a patient who is not new."""
    contacts: list[Listed] | None = None
    """The whole list, if it changes."""


@dataclass
class Plan:
    report: Report
    last_imported_row: int | None
    changes: list[PlannedChange] = field(default_factory=list)


def last_imported_row() -> int | None:
    """Every import moves this on, which is how one notices another."""
    return ImportedRow.objects.aggregate(last=Max("pk"))["last"]


def make_plan(rows: list[Row], report: Report, progress: Progress) -> Plan:
    planner = _Planner(report)
    for start in range(0, len(rows), BATCH):
        progress("Comparing with the records", start / len(rows))
        planner.add(rows[start : start + BATCH])
    return planner.plan


class _Planner:
    def __init__(self, report: Report) -> None:
        self.report = report
        self.plan = Plan(report, last_imported_row())
        self._now = timezone.now()
        self._padded, self._erased = PaddedNumbers(), ErasedPatients()
        self._in_emergency = set(
            Track.objects.open_of_kinds(EMERGENCY_KINDS).values_list("patient_id", flat=True)
        )
        self._first_with: dict[str, dict[object, Row]] = defaultdict(dict)
        self._namesakes: dict[str, int] = {}

    def add(self, rows: list[Row]) -> None:
        batch = list(self._without_repeats(rows))
        matcher = Matcher(batch, self._padded)
        contacts: dict[int, list[Listed]] = defaultdict(list)
        stored = Contact.objects.filter(patient__in=list(matcher.patients))
        for patient_id, *contact in stored.values_list("patient_id", *Listed._fields):
            contacts[patient_id].append(Listed(*contact))
        for keyed in batch:
            try:
                self._add_row(keyed, matcher, contacts)
            except RowRefused as refusal:
                self.report.refuse(keyed.row.place, refusal)

    def _without_repeats(self, rows: list[Row]) -> Iterator[Keyed]:
        for row in rows:
            fingerprint = fingerprint_of(row)
            has_identity = row.source_id or row.record_number
            content = fingerprint if has_identity else (fingerprint, row.whole)
            first = self._first_with["content"].setdefault(content, row)
            if first is not row:
                self.report.add(Result.SKIPPED, row.place, row.name, f"It repeats {first.place}.")
                continue
            if not has_identity:
                # Rows that differ only in a column that MAS does not use are different people.
                count = self._namesakes[fingerprint] = self._namesakes.get(fingerprint, 0) + 1
                fingerprint = digest(fingerprint, count)
            yield Keyed(row, key_of(row, fingerprint), fingerprint)

    def _claim(self, row: Row, column: str, value: object, what: str) -> None:
        first = self._first_with[what].setdefault(value, row) if value else row
        if first is not row:
            message = f"It has the same {what} as {first.place}, but other details."
            raise row.refusal(column, message)

    def _add_row(self, keyed: Keyed, matcher: Matcher, contacts: dict[int, list[Listed]]) -> None:
        row = keyed.row
        self._claim(row, "record_number", row.record_number, "record number")
        self._claim(row, "source_id", row.source_id, "id")
        patient = matcher.find(keyed)
        if patient.erased_at if patient else keyed in self._erased:
            why = "This patient was erased. If they are back, add them by hand."
            self.report.add(Result.SKIPPED, row.place, detail=why)
        elif patient is None:
            if matcher.is_id_taken(keyed):
                self.report.note(f"The id in {row.place} was someone else's in an earlier file.")
            self._create(keyed)
        else:
            self._claim(
                row, "record_number" if row.record_number else "source_id", patient.pk, "patient"
            )
            if matcher.is_repeat(keyed, patient):
                # Whatever staff have corrected since then is newer than this row.
                self.report.add(Result.UNCHANGED, row.place)
            else:
                earlier = matcher.earlier_row(keyed, patient)
                change = PlannedChange(
                    patient, keyed.key, keyed.fingerprint, earlier.pk if earlier else None
                )
                self._update(row, change, contacts[patient.pk])

    def _create(self, keyed: Keyed) -> None:
        row = keyed.row
        if not row.name:
            column = "name" if "name" in row.labels else "family_name"
            raise RowRefused("A new patient needs a name.", row.labels.get(column, "name"))
        patient = Patient(
            **row.texts,
            date_of_birth=row.date_of_birth,
            created_at=row.created_at or self._now,
            updated_at=self._now,
        )
        patient.tidy()
        change = PlannedChange(patient, keyed.key, keyed.fingerprint, is_new=True)
        change.contacts = merge_contacts(row, []) if row.contacts else None
        born = f"born {row.date_of_birth:%d %B %Y}" if row.date_of_birth else ""
        details = ", ".join(filter(None, [row.record_number, born]))
        self.report.add(Result.CREATED, row.place, row.name, details)
        self._archive_if_gone(row, change)
        self.plan.changes.append(change)

    def _update(self, row: Row, change: PlannedChange, contacts: list[Listed]) -> None:
        patient = change.patient
        words = patient.searchable_words()
        edits = merge_fields(row, patient)
        if edits:
            now = patient.searchable_words()
            change.lost_words, change.new_words = tuple(words - now), tuple(now - words)
        if row.contacts and (merged := merge_contacts(row, contacts)) != contacts:
            change.contacts = merged
            edits.append("contacts")
        if edits:
            change.is_edited = True
            what = ", ".join(edits).replace("_", " ").capitalize()
            self.report.add(Result.UPDATED, row.place, row.name or row.record_number, what)
        self._archive_if_gone(row, change)
        if not (edits or change.is_archived) and change.fingerprint:
            self.report.add(Result.UNCHANGED, row.place)
        self.plan.changes.append(change)

    def _archive_if_gone(self, row: Row, change: PlannedChange) -> None:
        patient = change.patient
        if patient.is_archived or not (row.has_died or row.archived):
            return
        if not change.is_new and patient.pk in self._in_emergency:
            why = "Not archived, because they have an open emergency. Import again once it is over."
            self.report.add(Result.SKIPPED, row.place, row.name or row.record_number, why)
            # So that the next import does not take this row as done.
            change.fingerprint = ""
            return
        patient.deleted_at = row.archived if isinstance(row.archived, datetime) else self._now
        change.is_archived = True
        why = "Has died" if row.has_died else "Archived in the file"
        self.report.add(Result.ARCHIVED, row.place, row.name or row.record_number, why)
