"""Whether a message moves a patient. Only news of their current visit does, and only in order."""

from dataclasses import replace
from operator import attrgetter

from django.utils import timezone

from database import sql
from integrations.hl7.adt import (
    CANCELLATIONS,
    EMERGENCY,
    ENDINGS,
    MOVES,
    OFF_THE_WARD,
    OUTPATIENT,
    PREADMIT,
    RECURRING,
    WITH_MRG,
    Effect,
    PatientNews,
)
from integrations.hl7.models import FeedMemory
from patients.changes import WARD_AND_BED, PatientChange
from patients.models import Patient, Stay
from patients.stays import BY_STAFF, Movement, MovementKind, stays_of, write_missed_stay
from patients.wards import find_ward

BEGINNINGS = {Effect.ADMIT, Effect.REGISTER, Effect.TRANSFER}
KINDS = {
    Effect.CORRECT: MovementKind.CORRECTION,
    Effect.CANCEL_TRANSFER: MovementKind.CANCELLATION,
    Effect.CANCEL_DISCHARGE: MovementKind.RETURN,
}
ON_LEAVE = {Effect.LEAVE: True, Effect.END_LEAVE: False, Effect.ADMIT: False}
REMEMBERED = ("last_effect", "moved_at", "has_died")
_remembered = attrgetter(*REMEMBERED)


class Visits:
    """A patient's stays and the feed's memory of them, as they are before a message."""

    def __init__(self, patient: Patient | None) -> None:
        self.stays: list[Stay] = []
        self.memory, self.has_died = FeedMemory(), bool(patient and patient.has_died)
        if patient:
            self.stays = stays_of(patient)
            known = sql.select(FeedMemory, "patient_id = %s ORDER BY updated_at", [patient.pk])
            self.memory = known[-1] if known else self.memory
        self._stored = _remembered(self.memory)
        self.numbers = [stay.visit_number for stay in self.stays if stay.visit_number]
        self.current = next((stay for stay in self.stays if stay.until is None), None)
        # A discharge that waits for an emergency has ended the visit, though not yet the stay.
        self.is_leaving = bool(
            self.current
            and self.memory.last_effect in OFF_THE_WARD
            and self.current.patient.waiting_departures.filter(has_died=False).exists()
        )
        if self.is_leaving:
            self.current = None

    def is_moved_by(self, news: PatientNews) -> bool:
        """Whether it may set or clear their bed."""
        effect, number = news.effect, news.encounter.number
        if not self._can_move(news) or self._is_side_visit(news):
            return False
        if self._is_new_visit(news):
            if effect == Effect.MAKE_OUTPATIENT:
                # It often carries the outpatient's new number, but is about the current stay.
                return not self.is_late(news)
            return effect in BEGINNINGS or not (self.current and self.current.visit_number)
        if self.is_late(news):
            return False
        last = self.memory.last_effect
        reopens = effect in {Effect.ADMIT, Effect.CANCEL_DISCHARGE}
        if number and number != self.numbers[-1]:
            # An earlier visit, unless the one after it never happened.
            return reopens and last == Effect.CANCEL_ADMISSION and not self.current
        if self.current and (self.current.visit_number or not number):
            return True
        if last in ENDINGS:
            # Without a number, it may be a new visit.
            return reopens or (effect in BEGINNINGS and not number)
        if self.current or not self.stays or reopens or effect in ENDINGS or last == Effect.CLEAR:
            return True
        # Staff have ended the stay. Only a move since then says that they were wrong.
        return effect in BEGINNINGS and news.at >= (self.stays[-1].until or news.at)

    def is_late(self, news: PatientNews) -> bool:
        last = self.memory.moved_at
        return last is not None and news.at < last and news.event not in CANCELLATIONS

    def denies_death(self, news: PatientNews) -> bool:
        """Whether it takes back a death that the feed reported."""
        return self.memory.has_died and news.has_died is False and not self.is_late(news)

    def _can_move(self, news: PatientNews) -> bool:
        """Whether there is a bed to set or clear, whichever visit it is about."""
        if news.effect == Effect.DETAILS or news.effect in WITH_MRG:
            return False
        if news.effect in OFF_THE_WARD:
            return True
        is_admitted = news.effect in {Effect.ADMIT, Effect.CANCEL_DISCHARGE}
        if news.has_died or (self.has_died and not (is_admitted or self.denies_death(news))):
            return False
        return bool(self.place(news)[0] and (self.current or news.effect != Effect.CORRECT))

    def _is_new_visit(self, news: PatientNews) -> bool:
        return bool(news.encounter.number) and news.encounter.number not in self.numbers

    def _is_side_visit(self, news: PatientNews) -> bool:
        """Such as one to a clinic, during a stay on a ward."""
        visit, own = news.encounter, self.stays[-1].visit_number if self.stays else ""
        if visit.number == own or news.effect in {Effect.ADMIT, Effect.MAKE_OUTPATIENT}:
            return False
        if visit.patient_class in {EMERGENCY, RECURRING}:
            return bool(self.current and visit.number)
        return visit.patient_class in {OUTPATIENT, PREADMIT}

    def place(self, news: PatientNews) -> tuple[str, str]:
        """The ward and bed that it puts them in. Where PV1-3 is empty, the stays may tell."""
        visit, effect = news.encounter, news.effect
        stay = self.current if effect in {Effect.LEAVE, Effect.END_LEAVE} else None
        if effect == Effect.CANCEL_DISCHARGE:
            own = [each for each in self.stays if visit.number in {"", each.visit_number}]
            stay = own[-1] if own else None
        elif effect == Effect.CANCEL_TRANSFER and self.current and len(self.stays) > 1:
            stay = self.stays[-2] if self.stays[-2].until == self.current.since else None
        # Their bed is kept during a leave, wherever PV1-3 has them go.
        if stay and (effect == Effect.LEAVE or not visit.ward):
            return stay.ward.name, stay.bed
        return visit.ward, visit.bed

    def begin_move(self, news: PatientNews) -> tuple[PatientChange, Movement]:
        """What to give `update_patient`, for a message that moves them."""
        details, effect, number = news.details, news.effect, news.encounter.number
        kind = KINDS.get(effect, MovementKind.MOVE)
        movement = Movement(kind, news.at, number or ("" if news.event == "A01" else None))
        current = self.current
        if current and number and not current.visit_number and effect != Effect.ADMIT:
            # So that the visit is known by its number once this stay has ended.
            current.visit_number = number
            current.save(update_fields=["visit_number"])
        if effect in OFF_THE_WARD:
            # A death clears the bed by itself.
            if not current or news.has_died:
                return details, BY_STAFF
            return replace(details, erased={*details.erased, *WARD_AND_BED}), movement
        ward, bed = self.place(news)
        # After a move, the old bed is wrong even if the new one is not known.
        has_no_bed = not bed and (effect in MOVES or news.encounter.is_bed_erased)
        change = replace(
            details,
            texts={**details.texts, "ward": ward, **({"bed": bed} if bed else {})},
            erased={*details.erased, "bed"} if has_no_bed else details.erased,
            on_leave=ON_LEAVE.get(effect, False if self._is_new_visit(news) else None),
        )
        return change, movement

    def end_move(self, patient: Patient, news: PatientNews, changed: list[str]) -> None:
        """Remember the movement, once it is stored."""
        memory, effect, visit = self.memory, news.effect, news.encounter
        is_new = self._is_new_visit(news)
        if is_new and effect in OFF_THE_WARD and not self.current:
            # A discharge has overtaken its admission, or the visit began before the feed did.
            ward = find_ward(visit.ward) if effect == Effect.DISCHARGE else None
            if not ward or self.is_leaving or self.is_late(news):
                return
            write_missed_stay(patient, ward, visit.bed, news.at, visit.number)
        if news.event in CANCELLATIONS:
            # What was cancelled must not hold up the right movement, which may be dated earlier.
            stay = None if effect in ENDINGS else patient.stays.filter(until=None).first()
            at = min(stay.since, memory.moved_at) if stay and memory.moved_at else None
        elif effect == Effect.CORRECT or (
            effect == Effect.UPDATE and not WARD_AND_BED & {*changed}
        ):
            # It says where they are, and not since when.
            at = None if is_new else memory.moved_at
        else:
            at = news.at
        memory.last_effect, memory.moved_at = effect.value, at

    def note_death(self, news: PatientNews) -> None:
        memory = self.memory
        memory.has_died, memory.moved_at = True, max(news.at, memory.moved_at or news.at)
        if self.current:
            memory.last_effect = Effect.CLEAR.value

    def save(self, patient: Patient) -> None:
        memory = self.memory
        if _remembered(memory) != self._stored:
            memory.patient, memory.updated_at = patient, timezone.now()
            if memory.pk:
                sql.update(memory, (*REMEMBERED, "updated_at"))
            else:
                sql.insert_unless_taken(memory)
