"""Storing what a message says: all of it, or none."""

import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace

from django.db import connection, transaction
from django.utils.translation import gettext as _

from database import sql
from exchange.models import ImportedRow, erasure_keys
from integrations.hl7.adt import Effect, PatientNews
from integrations.hl7.messages import Unusable
from integrations.hl7.models import AppliedMessage, Stay
from patients.changes import LONGEST, ChangeRefused, PatientChange
from patients.matching import NumberedPatients, SomeoneElse, find_patient
from patients.models import Patient
from patients.stays import Movement
from tracks.archive import archive_patient, restore_patient
from tracks.merge import merge_patients
from tracks.patient_changes import (
    DISCHARGE,
    Updated,
    cancel_departure,
    record_death,
    update_patient,
)
from tracks.rules import ActionRefused

# Without one of these, help would go to the wrong person or place.
ESSENTIAL = {"name": "PID-5", "record_number": "PID-3", "ward": "PV1-3"}


class AboutErasedPatient(Unusable):
    def __init__(self) -> None:
        super().__init__(_("This patient was erased. If they are back, add them by hand."))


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
    try:
        # In a swap, one patient's erasure must not leave the other in the wrong bed.
        results = [applied for each in news if (applied := _PatientUpdate(each).run())]
    except (SomeoneElse, ActionRefused) as refusal:
        raise Unusable(str(refusal)) from refusal
    if not results:
        raise AboutErasedPatient
    return results


class _PatientUpdate:
    def __init__(self, news: PatientNews) -> None:
        self.news, self.applied = news, Applied()

    def run(self) -> Applied | None:
        """None for a patient who was erased."""
        news = self.news
        patient = find_patient(news.number, news.name, news.details.date_of_birth)
        former = find_patient(news.former_number) if news.former_number else None
        if patient is None and self._was_erased(news.number):
            return None
        if patient is None and former is None and self._was_erased(news.former_number):
            return self._stay_erased()
        if patient is None and news.effect == Effect.RENUMBER and self._is_own_number(former):
            patient, former = former, None

        stays = (
            sql.select(Stay, "patient_id = %s ORDER BY updated_at", [patient.pk]) if patient else []
        )
        stay = stays[-1] if stays else Stay()
        is_arriving = not news.has_died and news.puts_on_ward(stay.visit_number)
        change = self._with_bed() if is_arriving else news.details
        if patient is None and former and not news.name:
            change = replace(change, texts={**change.texts, "name": former.name})
        self.applied.is_new = patient is None
        patient, self.applied.fields, _waits = self._update(patient, change)
        self.applied.name = patient.name
        if former and former != patient:
            self._merge(patient, former)
        self._follow_stay(patient, stay, is_arriving=is_arriving)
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

    def _with_bed(self) -> PatientChange:
        details, encounter = self.news.details, self.news.encounter
        bed, most = encounter.bed, LONGEST["bed"]
        place = {"ward": encounter.ward, "bed": bed if len(bed) <= most else f"{bed[: most - 1]}…"}
        # After a move, the old bed is wrong even if the new one is not known.
        is_moving = self.news.effect != Effect.UPDATE
        has_no_bed = encounter.is_bed_erased or (is_moving and not bed)
        return replace(
            details,
            texts={**details.texts, **{name: text for name, text in place.items() if text}},
            erased={*details.erased, "bed"} if has_no_bed else details.erased,
        )

    def _update(self, patient: Patient | None, change: PatientChange) -> Updated:
        """A detail that does not fit is left out, so that it cannot hold up a transfer."""
        try:
            return update_patient(patient, change, by=None)
        except ChangeRefused as refusal:
            name = refusal.field.split()[0]
            smaller = _without(change, name)
            if name in ESSENTIAL or smaller == change:
                raise Unusable(f"{ESSENTIAL.get(name, name)}: {refusal}") from refusal
            remark = _("Left out: %(field)s. %(cause)s")
            self.applied.remarks.append(remark % {"field": name, "cause": refusal})
            return self._update(patient, smaller)

    def _merge(self, survivor: Patient, other: Patient) -> None:
        was_out_of_use = other.is_archived
        if not merge_patients(survivor, other, by=None):
            waits = _("Both records have an open emergency. They are merged when one ends.")
            self.applied.remarks.append(waits)
            return
        self.applied.fields.append("merged")
        if was_out_of_use and self.applied.is_new:
            # A new number brings nobody back into use.
            with suppress(ActionRefused):
                archive_patient(survivor, by=None)

    def _follow_stay(self, patient: Patient, stay: Stay, *, is_arriving: bool) -> None:
        news, before = self.news, (stay.visit_number, stay.has_died)
        is_admitted = is_arriving and news.effect == Effect.ADMIT
        if news.has_died:
            self._depart(patient, has_died=True)
            stay.has_died = True
        elif is_admitted or (news.has_died is False and stay.has_died):
            self._bring_back(patient, was_dead=stay.has_died)
            stay.has_died = False
        if is_arriving:
            cancel_departure(patient, has_died=False)
            is_new_stay = news.event == "A01"
            stay.visit_number = news.encounter.number or ("" if is_new_stay else stay.visit_number)
        elif patient.ward and not news.has_died and news.takes_off_ward(stay.visit_number):
            self._depart(patient, has_died=False)
        if (stay.visit_number, stay.has_died) != before:
            stay.patient = patient
            stay.save()

    def _depart(self, patient: Patient, *, has_died: bool) -> None:
        if has_died:
            is_done = record_death(patient)
        else:
            discharge = Movement(visit_number=self.news.encounter.number)
            is_done = not update_patient(
                patient, DISCHARGE, by=None, movement=discharge
            ).discharge_waits
        if not is_done:
            waits = _("The patient has an open emergency. This takes effect when it is finished.")
            self.applied.remarks.append(waits)
        elif has_died:
            self.applied.is_archived = not patient.is_archived
        else:
            self.applied.fields += ["ward", "bed"]

    def _bring_back(self, patient: Patient, *, was_dead: bool) -> None:
        if was_dead:
            cancel_departure(patient, has_died=True)
        if patient.is_archived:
            restore_patient(patient, by=None)
            self.applied.fields.append("restored")


def _without(change: PatientChange, name: str) -> PatientChange:
    return replace(
        change,
        texts={each: text for each, text in change.texts.items() if each != name},
        contacts=() if name == "contact" else change.contacts,
        notes=() if name == "medical_notes" else change.notes,
        other_phones=() if name in {"phone", "other_phones"} else change.other_phones,
    )
