"""One change from another system, applied to one patient and shown on their open alerts."""

from typing import NamedTuple

from django.db import transaction
from django.utils.translation import gettext as _

from accounts.models import User
from patients.changes import ChangeRefused, PatientChange, overlay
from patients.contacts import Listed
from patients.models import Patient
from patients.records import save_patient
from tracks import feed
from tracks.models import Track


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
        patient = Patient.objects.select_for_update(no_key=True).get(pk=patient.pk)
        if patient.merged_into:
            return update_patient(patient.merged_into, change, by=by)
        contacts = [Listed(*each) for each in patient.contacts.values_list(*Listed._fields)]
    if patient.erased_at:
        raise ChangeRefused("record_number", _("This record was erased for good."))
    imported_lines = patient.imported_lines
    difference = overlay(change, patient, contacts)
    if difference.fields:
        people = [each._asdict() for each in difference.contacts] if difference.contacts else None
        save_patient(patient, contacts=people, by=by)
        for track in Track.objects.open().filter(patient=patient):
            feed.announce(track)
    elif patient.imported_lines != imported_lines:
        Patient.objects.filter(pk=patient.pk).update(imported_lines=patient.imported_lines)
    return Updated(patient, difference.fields)
