"""Laying a row over a record. What the row leaves empty stays as it is."""

from typing import NamedTuple

from exchange.reading.rows import Person, Row, clean
from patients.models import Patient
from patients.phones import tidy_phone
from patients.representation import MOST_CONTACTS
from patients.words import fold


class Listed(NamedTuple):
    """A contact in a patient's list. A new one has no id."""

    id: int | None
    name: str
    relation: str
    phone: str


def merge_fields(row: Row, patient: Patient) -> list[str]:
    """Change the patient, in memory, and name the fields that changed."""
    given: dict[str, object] = {
        field: text
        for field, text in row.texts.items()
        if not _says_the_same(field, text, getattr(patient, field))
    }
    if row.date_of_birth not in {None, patient.date_of_birth}:
        given["date_of_birth"] = row.date_of_birth
    before = {field: getattr(patient, field) for field in given}
    for field, value in given.items():
        setattr(patient, field, value)
    if given:
        patient.tidy()
    return [field for field in given if getattr(patient, field) != before[field]]


def _says_the_same(field: str, text: str, stored: str) -> bool:
    if field == "record_number":
        return text in {stored, stored.lstrip("0")}
    return text == stored or text == clean(field, stored)


def merge_contacts(row: Row, stored: list[Listed]) -> list[Listed]:
    """Nobody is removed, and staff's order stands unless the row lists everyone."""
    others = list(stored)
    people = [person._replace(phone=tidy_phone(person.phone)) for person in row.contacts]
    known: dict[int, Listed] = {}
    # The surest matches first: a couple share a phone, and one person may be listed twice.
    for is_same in (_is_identical, _has_same_name, _has_same_phone):
        for index, person in enumerate(people):
            if index not in known and (match := [c for c in others if is_same(person, c)]):
                known[index] = match[0]
                others.remove(match[0])

    merged = [_overlay(person, known.get(index)) for index, person in enumerate(people)]
    if others:
        updated = {contact.id: contact for contact in merged}
        newcomers = [contact for contact in merged if contact.id is None]
        merged = [updated.get(contact.id, contact) for contact in stored] + newcomers
    if len(merged) > MOST_CONTACTS:
        raise row.refusal("contact", f"The patient would have more than {MOST_CONTACTS} contacts.")
    return merged


def _is_identical(person: Person, contact: Listed) -> bool:
    return (person.name, person.phone) == (contact.name, contact.phone)


def _has_same_name(person: Person, contact: Listed) -> bool:
    return bool(person.name) and fold(person.name) == fold(contact.name)


def _has_same_phone(person: Person, contact: Listed) -> bool:
    return not (person.name and contact.name) and person.phone == contact.phone != ""


def _overlay(person: Person, contact: Listed | None) -> Listed:
    if contact is None:
        return Listed(None, *person)
    return Listed(contact.id, *(new or old for new, old in zip(person, contact[1:], strict=True)))
