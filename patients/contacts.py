"""The contacts that another system names, laid over those on the record."""

from collections.abc import Sequence
from typing import NamedTuple

from patients.phones import tidy_phone
from patients.placeholders import is_placeholder
from patients.words import fold


class Person(NamedTuple):
    name: str
    relation: str
    phone: str


class Listed(NamedTuple):
    """A contact in a patient's list. A new one has no id."""

    id: int | None
    name: str
    relation: str
    phone: str


def overlay_contacts(named: Sequence[Person], stored: list[Listed]) -> list[Listed]:
    """Nobody is removed, and staff's order stands unless everyone is named."""
    others = list(stored)
    people = [person for person in map(_tidied, named) if person.name or person.phone]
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
    return merged


def _tidied(person: Person) -> Person:
    name, relation, phone = person
    return Person(
        "" if is_placeholder("contact", name) else name,
        "" if is_placeholder("relation", relation) else relation,
        "" if is_placeholder("phone", phone) else tidy_phone(phone),
    )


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
