"""Saving a patient's record. Archiving concerns alerts too: see `tracks.archive`."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

from django.db import transaction

from accounts import access_log
from accounts.models import User
from patients.models import Contact, Patient
from patients.phones import tidy_phone

NOT_BY_EDITING = (
    "deleted_at", "erased_at", "merged_into_id", "waits_to_merge_into_id", "former_numbers",
)  # fmt: skip
DERIVED = ("sort_name", "search_text", "imported_lines", "ward_changed_at", "updated_at")


@transaction.atomic
def save_patient(
    patient: Patient, *, contacts: Sequence[Mapping[str, Any]] | None = None, by: User | None
) -> Patient:
    """Save the record and, if they are given, replace its contacts."""
    if patient.pk:
        # A form that was open while a colleague archived or merged it must not undo that.
        stored = Patient.objects.select_for_update(no_key=True).get(pk=patient.pk)
        for name in NOT_BY_EDITING:
            setattr(patient, name, getattr(stored, name))
    return save_locked_patient(patient, contacts=contacts, by=by)


def save_locked_patient(
    patient: Patient,
    *,
    contacts: Sequence[Mapping[str, Any]] | None,
    by: User | None,
    changed: Collection[str] | None = None,
) -> Patient:
    """For one that is new, or was locked and read in this transaction."""
    patient.save(update_fields=[*changed, *DERIVED] if patient.pk and changed is not None else None)
    if contacts is not None:
        _replace_contacts(patient, contacts)
    access_log.record(by, access_log.Action.CHANGED, [patient.pk], "patient record")
    return patient


def _replace_contacts(patient: Patient, contacts: Sequence[Mapping[str, Any]]) -> None:
    # The same person keeps their id, because an operator may be about to log a call to them.
    stored = {contact.pk: contact for contact in Contact.objects.filter(patient=patient)}
    named = {fields.get("id") for fields in contacts}
    former = {(c.name, c.phone): c for c in stored.values() if c.pk not in named}
    kept = []
    for position, fields in enumerate(contacts):
        name, phone = fields.get("name", ""), tidy_phone(fields.get("phone", ""))
        contact = stored.get(fields.get("id", 0)) or former.pop(
            (name, phone), Contact(patient=patient)
        )
        contact.name, contact.phone = name, phone
        contact.position, contact.relation = position, fields.get("relation", "")
        contact.save()
        kept.append(contact.pk)
    Contact.objects.filter(patient=patient).exclude(pk__in=kept).delete()
