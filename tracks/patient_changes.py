"""Changes to a patient that come from another system, and how they reach open alerts.

A discharge or a death waits for an open emergency to end: a patient who is discharged on paper
may still lie on the ward's floor, and a death may be a mistake.
"""

from typing import Any, NamedTuple

from django.db import transaction
from django.utils import timezone
from django.utils.translation import gettext as _

from accounts.models import User
from database import sql
from database.set_aside import set_aside
from patients.changes import WARD_AND_BED, ChangeRefused, Listed, PatientChange, overlay
from patients.models import Patient
from patients.records import save_locked_patient
from patients.wards import WardSpelling
from tracks import archive, feed, timeline
from tracks.facts import fact
from tracks.models import Track, WaitingDeparture
from tracks.terms import EventKind

CONTACTS = f"""SELECT {", ".join(Listed._fields)} FROM patients_contact
    WHERE patient_id = %s ORDER BY position, id"""
CANCEL = "DELETE FROM tracks_waitingdeparture WHERE patient_id = %s AND has_died = %s RETURNING id"


class Updated(NamedTuple):
    patient: Patient
    fields: list[str]
    """Those that changed. With none, nothing was logged."""


@transaction.atomic
def update_patient(patient: Patient | None, change: PatientChange, *, by: User | None) -> Updated:
    """`patient` is whom `patients.matching.find_patient` found, and None makes a new one.

    Raises `ChangeRefused`, or `IntegrityError` if the record number has been taken meanwhile.
    """
    if patient is None:
        patient, contacts = Patient(), []
    else:
        (patient,) = sql.select(Patient, "id = %s", [patient.pk], lock=True)
        if patient.merged_into:
            return update_patient(patient.merged_into, change, by=by)
        contacts = [Listed(*each) for each in sql.run(CONTACTS, [patient.pk])]
    if patient.erased_at:
        raise ChangeRefused("record_number", _("This record was erased for good."))
    imported_lines = patient.imported_lines
    difference = overlay(change, patient, contacts)
    if difference.fields:
        people = [each._asdict() for each in difference.contacts] if difference.contacts else None
        changed = set(difference.fields) - {"contacts"}
        save_locked_patient(patient, contacts=people, by=by, changed=changed)
        for track in sql.select(Track, "patient_id = %s AND finished_at IS NULL", [patient.pk]):
            if patient.ward and not WARD_AND_BED.isdisjoint(difference.fields):
                _follow_transfer(track.pk, patient)
            else:
                feed.announce(track)
    elif patient.imported_lines != imported_lines:
        Patient.objects.filter(pk=patient.pk).update(imported_lines=patient.imported_lines)
    return Updated(patient, difference.fields)


def _follow_transfer(track_id: int, patient: Patient) -> None:
    """The new ward's steps are paged from now on. Which help goes stays the operator's choice."""
    if track := Track.objects.locked().open().filter(pk=track_id).first():
        track.ward = patient.ward
        timeline.save_change(track)
        place = ", ".join(filter(None, [patient.ward, patient.bed_label]))
        timeline.write(track, EventKind.PLACED, fact("transferred", place=place))


@transaction.atomic
def depart(patient: Patient, *, has_died: bool) -> bool:
    """Take them off their ward, and archive them if they have died. False if that must wait."""
    emergency = Track.objects.locked().open().emergencies().filter(patient=patient).first()
    if emergency:
        known = WaitingDeparture.objects.filter(patient=patient, has_died=has_died)
        if not known.update(reported_at=timezone.now()):
            WaitingDeparture.objects.create(patient=patient, has_died=has_died)
            waits = fact("death_waits" if has_died else "discharge_waits")
            timeline.write(emergency, EventKind.NOTE, waits)
        return False
    patient = update_patient(patient, PatientChange(erased=WARD_AND_BED), by=None).patient
    if has_died:
        archive.archive_patient(patient, by=None)
    return True


@transaction.atomic(savepoint=False)
def cancel_departure(patient: Patient, *, has_died: bool) -> None:
    if sql.run(CANCEL, [patient.pk, has_died]):
        withdrawn = fact("death_withdrawn" if has_died else "discharge_withdrawn")
        for emergency in Track.objects.open().emergencies().filter(patient=patient):
            timeline.write(emergency, EventKind.NOTE, withdrawn)


def complete_waiting_departures() -> None:
    """Call it with no alert locked, because it locks the patient first."""
    for waiting in WaitingDeparture.objects.all():
        with set_aside("departure of patient", waiting.patient_id), transaction.atomic():
            if not Track.objects.open().emergencies().filter(patient=waiting.patient_id).exists():
                _complete(waiting)


def _complete(waiting: WaitingDeparture) -> None:
    patient = Patient.objects.select_for_update(no_key=True).get(pk=waiting.patient_id)
    is_still_wanted = WaitingDeparture.objects.filter(pk=waiting.pk).delete()[0]
    # A bed that staff have given them since is newer than the discharge.
    has_moved = patient.ward_changed_at and patient.ward_changed_at > waiting.reported_at
    if is_still_wanted and not patient.erased_at and (waiting.has_died or not has_moved):
        depart(patient, has_died=waiting.has_died)


def follow_renamed_wards(renamed: dict[str, str], **signal: Any) -> None:
    """Receives `wards_changed`. The history must stay with its ward if the old name is dropped."""
    for name in set(renamed.values()):
        keys = [key for key in renamed if renamed[key] == name]
        old = WardSpelling.objects.filter(key__in=keys).exclude(text=name).values("text")
        Track.objects.filter(ward__in=old).update(ward=name)
