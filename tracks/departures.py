"""A discharge or a death that another system reports. It waits for an open emergency to end.

A patient who is discharged on paper may still lie on the ward's floor, and a death may be a slip.
"""

from django.db import transaction
from django.utils import timezone

from database import sql
from database.set_aside import set_aside
from patients.changes import WARD_AND_BED, PatientChange
from patients.models import Patient
from tracks import archiving, timeline
from tracks.facts import fact
from tracks.models import Track, WaitingDeparture
from tracks.patient_updates import update_patient
from tracks.terms import EventKind

CANCEL = "DELETE FROM tracks_waitingdeparture WHERE patient_id = %s AND has_died = %s RETURNING id"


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
        archiving.archive_patient(patient, by=None)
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
