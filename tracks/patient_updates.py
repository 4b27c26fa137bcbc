"""One change from another system, applied to one patient and shown on their open alerts."""

from typing import NamedTuple

from django.db import transaction
from django.utils.translation import gettext as _

from accounts.models import User
from database import sql
from patients.changes import WARD_AND_BED, ChangeRefused, PatientChange, overlay
from patients.contacts import Listed
from patients.models import Patient
from patients.records import save_locked_patient
from tracks import feed, timeline
from tracks.facts import fact
from tracks.models import Track
from tracks.terms import EventKind

CONTACTS = f"""SELECT {", ".join(Listed._fields)} FROM patients_contact
    WHERE patient_id = %s ORDER BY position, id"""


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
