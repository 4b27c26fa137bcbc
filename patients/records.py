"""Saving a patient's record. Archiving concerns alerts too: see `tracks.archiving`."""

from collections.abc import Mapping, Sequence

from django.db import transaction

from accounts import access_log
from accounts.models import User
from patients.models import Contact, Patient
from patients.phones import tidy_phone


@transaction.atomic
def save_patient(
    patient: Patient, *, contacts: Sequence[Mapping[str, str]] | None = None, by: User | None
) -> Patient:
    """Save the record and, if they are given, replace its contacts."""
    if patient.pk:
        # A form that was open while a colleague archived the patient must not undo that.
        stored = Patient.objects.select_for_update(no_key=True).get(pk=patient.pk)
        patient.deleted_at, patient.erased_at = stored.deleted_at, stored.erased_at
    patient.save()
    if contacts is not None:
        _replace_contacts(patient, contacts)
    access_log.record(by, access_log.Action.CHANGED, [patient.pk], "patient record")
    return patient


def _replace_contacts(patient: Patient, contacts: Sequence[Mapping[str, str]]) -> None:
    # The same person keeps their id, because an operator may be about to log a call to them.
    former = {(c.name, c.phone): c for c in Contact.objects.filter(patient=patient)}
    kept = []
    for position, fields in enumerate(contacts):
        name, phone = fields.get("name", ""), tidy_phone(fields.get("phone", ""))
        contact = former.pop((name, phone), Contact(patient=patient, name=name, phone=phone))
        contact.position, contact.relation = position, fields.get("relation", "")
        contact.save()
        kept.append(contact.pk)
    Contact.objects.filter(patient=patient).exclude(pk__in=kept).delete()
