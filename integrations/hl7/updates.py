"""Storing what a message says: all of it, or none."""

import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace

from django.db import connection, transaction
from django.utils.translation import gettext as _

from accounts.models import User
from database import sql
from exchange.models import ImportedRow, erasure_keys
from integrations.hl7.adt import OFF_THE_WARD, Effect, PatientNews
from integrations.hl7.allergies import update_allergies
from integrations.hl7.messages import Unusable
from integrations.hl7.models import AppliedMessage
from integrations.hl7.visits import Visits
from patients.changes import ChangeRefused, PatientChange
from patients.matching import (
    NumberedPatients,
    SomeoneElse,
    accept_name,
    find_patient,
    is_someone_else,
)
from patients.models import Patient
from patients.stays import BY_STAFF, Movement
from tracks.archive import archive_patient, restore_patient
from tracks.merge import merge_patients
from tracks.patient_changes import (
    Updated,
    cancel_departure,
    record_death,
    save_patient,
    update_patient,
)
from tracks.rules import ActionRefused

# Without one of these, help would go to the wrong person or place.
ESSENTIAL = {"name": "PID-5", "record_number": "PID-3", "ward": "PV1-3"}
RENAMING_EVENTS = {"A08", "A31"}


class AboutErasedPatient(Unusable):
    def __init__(self) -> None:
        super().__init__(_("This patient was erased. If they are back, add them by hand."))


class NameInDoubt(Unusable):
    """A number in the message is on the record of `patient`, under another name than `name`."""

    def __init__(self, cause: str, patient: Patient, name: str) -> None:
        super().__init__(cause)
        self.patient, self.name = patient, name


@dataclass
class Applied:
    """What happened to one patient."""

    name: str = ""
    is_new: bool = False
    is_archived: bool = False
    fields: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    """They go to the sender, so they quote no patient."""


@contextmanager
def atomic_then_pause() -> Iterator[None]:
    """A transaction. On SQLite an equal pause follows, so that a call for help gets the lock."""
    with transaction.atomic():
        began = time.monotonic()
        yield
    if connection.vendor == "sqlite" and not connection.in_atomic_block:
        time.sleep(time.monotonic() - began)


def apply_message(digest: str, news: list[PatientNews]) -> list[Applied]:
    """Empty for a repeat. Call it in a transaction, which must be undone if this raises."""
    if not sql.insert_unless_taken(AppliedMessage(digest=digest)):
        return []
    # In a swap, one patient's erasure must not leave the other in the wrong bed.
    results = [applied for each in news if (applied := apply_news(each))]
    if not results:
        raise AboutErasedPatient
    return results


def apply_news(news: PatientNews, *, by: User | None = None) -> Applied | None:
    """None for a patient who was erased. Raises `Unusable`."""
    try:
        return _PatientUpdate(news, by).run()
    except ActionRefused as refusal:
        raise Unusable(str(refusal)) from refusal


def identify(news: PatientNews) -> tuple[Patient | None, Patient | None]:
    """The records that PID and MRG mean. Raises `NameInDoubt`."""
    try:
        patient = find_patient(news.number, news.name, news.details.date_of_birth)
    except SomeoneElse as doubt:
        patient = doubt.patient
        if not _may_rename(news, patient):
            raise NameInDoubt(str(doubt), patient, news.name) from doubt
    try:
        former = find_patient(news.former_number, news.former_name) if news.former_number else None
    except SomeoneElse as doubt:
        raise NameInDoubt(f"MRG-7: {doubt}", doubt.patient, news.former_name) from doubt
    return patient, former


def _may_rename(news: PatientNews, patient: Patient) -> bool:
    """Whether more than the record number says that it is the same person."""
    born, visit = news.details.date_of_birth, news.encounter.number
    if news.event in RENAMING_EVENTS and born and born == patient.date_of_birth:
        return True
    return bool(visit) and patient.stays.filter(until=None, visit_number=visit).exists()


def remember_name(patient: Patient, name: str, *, by: User | None) -> None:
    """Staff have said that this name is the patient's too."""
    accept_name(patient, name)
    save_patient(patient, {"accepted_names": patient.accepted_names}, by=by)


class _PatientUpdate:
    def __init__(self, news: PatientNews, by: User | None) -> None:
        self.news, self.by, self.applied = news, by, Applied()

    def run(self) -> Applied | None:
        news = self.news
        patient, former = identify(news)
        if patient is None and self._was_erased(news.number):
            return None
        if patient is None and former is None and self._was_erased(news.former_number):
            return self._stay_erased()
        if patient is None and news.effect == Effect.RENUMBER and self._is_own_number(former):
            patient, former = former, None

        visits = Visits(patient)
        if patient and visits.is_late(news) and is_someone_else(patient, news.name, None):
            # Or "Trauma Female" would come back, after she has been given her real name.
            news = replace(
                news, details=replace(_without(news.details, "name"), date_of_birth=None)
            )
        moves = visits.is_moved_by(news)
        change, movement = visits.begin_move(news) if moves else (news.details, BY_STAFF)
        if patient is None and former and not news.name:
            change = replace(change, texts={**change.texts, "name": former.name})
        self.applied.is_new = patient is None
        patient, self.applied.fields, discharge_waits = self._update(patient, change, movement)
        self.applied.name = patient.name
        if discharge_waits:
            self._say_that_it_waits()
        self._update_allergies(patient)
        if former and former != patient:
            self._merge(patient, former)
        self._follow_life(patient, visits, is_in_bed=moves and news.effect not in OFF_THE_WARD)
        if moves:
            visits.end_move(patient, news, self.applied.fields)
        visits.save(patient)
        return self.applied

    def _was_erased(self, number: str) -> bool:
        erased = ImportedRow.objects.filter(patient=None, key__in=self._erasure_keys(number))
        return bool(number) and erased.exists()

    def _erasure_keys(self, number: str) -> list[str]:
        return erasure_keys(number, self.news.name, self.news.details.date_of_birth)

    def _stay_erased(self) -> Applied:
        """Someone who was erased has a new number, under which they must not come back either."""
        keys = self._erasure_keys(self.news.number)
        ImportedRow.objects.bulk_create(ImportedRow(key=key) for key in keys)
        return Applied(remarks=[str(AboutErasedPatient())])

    def _is_own_number(self, former: Patient | None) -> bool:
        """Whether the former number is theirs, and not that of a record merged into theirs."""
        number = self.news.former_number
        return former is not None and NumberedPatients([number]).holder(number) == former

    def _update(self, patient: Patient | None, change: PatientChange, move: Movement) -> Updated:
        """A detail that does not fit is left out, so that it cannot hold up a transfer."""
        try:
            return update_patient(patient, change, by=self.by, movement=move)
        except ChangeRefused as refusal:
            name = refusal.field.split()[0]
            smaller = _without(change, name)
            if name in ESSENTIAL or smaller == change:
                raise Unusable(f"{ESSENTIAL.get(name, name)}: {refusal}") from refusal
            remark = _("Left out: %(field)s. %(cause)s")
            self.applied.remarks.append(remark % {"field": name, "cause": refusal})
            return self._update(patient, smaller, move)

    def _update_allergies(self, patient: Patient) -> None:
        changes, fields = self.news.allergy_changes, self.applied.fields
        if (changes or self.news.details.notes) and update_allergies(patient, changes, by=self.by):
            self.applied.fields = list(dict.fromkeys([*fields, "medical_notes"]))

    def _merge(self, survivor: Patient, other: Patient) -> None:
        was_out_of_use = other.is_archived
        if not merge_patients(survivor, other, by=self.by):
            waits = _("Both records have an open emergency. They are merged when one ends.")
            self.applied.remarks.append(waits)
            return
        self.applied.fields.append("merged")
        if was_out_of_use and self.applied.is_new:
            # A new number brings nobody back into use.
            with suppress(ActionRefused):
                archive_patient(survivor, by=self.by)

    def _follow_life(self, patient: Patient, visits: Visits, *, is_in_bed: bool) -> None:
        """A death, and what takes back a death or a discharge."""
        news, memory = self.news, visits.memory
        if news.has_died:
            visits.note_death(news)
            if record_death(patient):
                self.applied.is_archived = not patient.is_archived
            else:
                self._say_that_it_waits()
            return
        is_admitted = is_in_bed and news.effect in {Effect.ADMIT, Effect.CANCEL_DISCHARGE}
        if (visits.is_leaving and is_in_bed) or (is_admitted and visits.current):
            cancel_departure(patient, has_died=False)
        if is_admitted or visits.denies_death(news):
            if memory.has_died:
                cancel_departure(patient, has_died=True)
                memory.has_died = False
            if patient.is_archived:
                restore_patient(patient, by=self.by)
                self.applied.fields.append("restored")

    def _say_that_it_waits(self) -> None:
        waits = _("The patient has an open emergency. This takes effect when it is finished.")
        self.applied.remarks.append(waits)


def _without(change: PatientChange, name: str) -> PatientChange:
    return replace(
        change,
        texts={each: text for each, text in change.texts.items() if each != name},
        contacts=() if name == "contact" else change.contacts,
        notes=() if name == "medical_notes" else change.notes,
        other_phones=() if name in {"phone", "other_phones"} else change.other_phones,
    )
