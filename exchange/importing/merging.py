"""Laying a row over a record, by `patients.changes`."""

from dataclasses import replace

from exchange.reading.rows import Row
from patients.changes import NOTE_FIELDS, ChangeRefused, Difference, PatientChange, overlay
from patients.contacts import Listed, overlay_contacts
from patients.models import Patient
from patients.placeholders import is_placeholder
from patients.words import words


def lay_over(
    row: Row, patient: Patient, contacts: list[Listed], *, only_additions: bool = False
) -> Difference:
    """Change the patient in memory. `only_additions` is for a row whose core is as last time."""
    change = row.as_change()
    if only_additions:
        change = _additions(change, patient)
    number = patient.record_number
    if number and not row.record_number and is_placeholder("record_number", number):
        change.erased = {*change.erased, "record_number"}
    try:
        return overlay(change, patient, contacts)
    except ChangeRefused as refusal:
        is_in_parts = refusal.field == "name" and "name" not in row.labels
        field = "family_name" if is_in_parts and "family_name" in row.labels else refusal.field
        raise row.refusal(field, str(refusal)) from None


def _additions(change: PatientChange, patient: Patient) -> PatientChange:
    """Whatever staff have corrected since the rest was imported is newer than the rest."""
    texts = {
        name: text
        for name, text in change.texts.items()
        if name in NOTE_FIELDS and text == getattr(patient, name)
    }
    texts["phone"] = patient.phone if change.other_phones else ""
    is_same_home = words(change.texts.get("address", "")) <= words(patient.address)
    return replace(
        change,
        texts=texts,
        home=change.home if is_same_home else None,
        date_of_birth=None,
        contacts=(),
    )


def merge_fields(row: Row, patient: Patient) -> list[str]:
    """Change the patient, in memory, and name the fields that changed."""
    return lay_over(replace(row, contacts=()), patient, []).fields


def merge_contacts(row: Row, stored: list[Listed]) -> list[Listed]:
    return overlay_contacts(row.contacts, stored)
