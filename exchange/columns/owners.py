"""Whose each column is. "Address" after "Next of kin" may not be the patient's."""

import re
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from exchange.columns.fields import NAME_FIELDS, NAME_PARTS, contact_column
from exchange.columns.headings import ANY_CONTACT, UNLISTED, ColumnHeading, Whose, read_heading
from patients.models import MOST_CONTACTS
from patients.text import words

UNCLEAR = "?"
# MAS's own export has these after the contacts.
EXPORTED_LAST = {"home_latitude", "home_longitude", "other_phones"}
NEXT_OF_KIN = ColumnHeading("name", 0, Whose.KIN, "kin")
A_STRANGER = ColumnHeading("name", 0, Whose.OUTSIDER, "stranger")


class Guess(NamedTuple):
    field: str | None
    """As in `ColumnHeading`, or `UNCLEAR`."""
    rank: int = 0
    relation: str = ""
    """What the heading says that this contact is to the patient."""


def guess_fields(texts: Sequence[str], rows: Sequence[Sequence[str]] = ()) -> list[Guess]:
    """`rows` are the first few below the headings."""
    headings = _with_owners([_read(text) for text in texts], texts)
    _doubt_a_second_name(headings, rows)
    guesses = [_patients(heading) for heading in headings]
    for number, (role, indexes) in _contacts(headings).items():
        is_anyone = re.search(f"{ANY_CONTACT}$", role)
        has_full_name = any(_is_full_name(headings[index]) for index in indexes)
        for index in indexes:
            heading = headings[index]
            part = heading.detail or heading.field
            rank = heading.rank if part != "name" else 0
            if heading.field in NAME_PARTS and not has_full_name:
                rank = NAME_PARTS.index(heading.field) - len(NAME_PARTS)
            elif heading.field in NAME_PARTS:
                continue
            if part in {"name", "relation", "phone"}:
                field = contact_column(number, part)
                guesses[index] = Guess(field, rank, "" if is_anyone else role.capitalize())
    return guesses


def _read(text: str) -> ColumnHeading:
    heading = read_heading(text)
    return heading._replace(whose=Whose.PATIENT) if text in EXPORTED_LAST else heading


def _doubt_a_second_name(headings: list[ColumnHeading], rows: Sequence[Sequence[str]]) -> None:
    """A "Name" that has nothing of the first and last name beside it is another person's."""
    own = {h.field: at for at, h in reversed(list(enumerate(headings))) if not h.is_another_persons}
    if not own.keys() >= NAME_FIELDS or headings[own["name"]].rank:
        return
    whole, given, family = own["name"], own["given_name"], own["family_name"]
    agree = [
        bool(words(row[whole]) & words(f"{row[given]} {row[family]}"))
        for row in rows
        if len(row) > max(whole, given, family) and row[whole] and row[family]
    ]
    if 2 * sum(agree) >= len(agree):
        return
    for index in range(whole, len(headings)):
        heading = headings[index]
        if index in {given, family} or heading.whose is not Whose.UNSAID:
            return
        if heading.detail:
            headings[index] = ColumnHeading(UNCLEAR)


def _is_full_name(heading: ColumnHeading) -> bool:
    return heading.field == "name"


def _patients(heading: ColumnHeading) -> Guess:
    if heading.is_another_persons or heading.field == "relation":
        return Guess("")
    is_surely_theirs = heading.whose is Whose.PATIENT and heading.rank < UNLISTED
    is_preferred = heading.detail != "phone" and (heading.says_home or is_surely_theirs)
    return Guess(heading.field, heading.rank - UNLISTED * bool(is_preferred and heading.detail))


def _with_owners(headings: list[ColumnHeading], texts: Sequence[str]) -> list[ColumnHeading]:
    """A heading that names nobody is in doubt while it follows another person's."""
    has_name = any(h.detail == "name" and h.whose is Whose.PATIENT for h in headings)
    runs: list[tuple[ColumnHeading, list[int]]] = []
    owner: ColumnHeading | None = None
    for index, heading in enumerate(headings):
        if heading.field == "relation" and heading.whose is Whose.UNSAID:
            kin = owner if owner and owner.whose is Whose.KIN else NEXT_OF_KIN
            heading = headings[index] = _given_to(heading, kin)
        if heading.whose in {Whose.KIN, Whose.OUTSIDER}:
            owner = heading
            runs.append((owner, []))
        elif _is_the_patients(heading, owner, headings[:index], has_name):
            owner = None
        elif owner is None and has_name and (owner := _second_person(index, headings, texts)):
            headings[index] = _given_to(heading, owner)
            # Their columns have no prefix, so all that follow are theirs.
            runs.append((owner._replace(field=None), []))
        elif owner and heading.detail and heading.whose is Whose.UNSAID:
            runs[-1][1].append(index)
        has_name |= owner is None and heading.detail == "name" and heading.whose is Whose.UNSAID

    doubted = {index for _, run in runs for index in run}
    own = {h.detail for i, h in enumerate(headings) if not (i in doubted or h.is_another_persons)}
    for owner, run in runs:
        _settle(owner, run, own, headings)
    return headings


def _is_the_patients(
    heading: ColumnHeading,
    owner: ColumnHeading | None,
    earlier: list[ColumnHeading],
    has_name: bool,
) -> bool:
    if heading.whose is not Whose.UNSAID or owner is None:
        return heading.whose is Whose.PATIENT
    if heading.detail == "name":
        return not has_name
    if heading.detail == "birth":
        return all(each.detail != "birth" or each.is_another_persons for each in earlier)
    if heading.says_home:
        # A surgery has no home.
        return owner.whose is Whose.OUTSIDER
    return heading.field in {"record_number", "ward", "bay", "room", "bed", "place_of_birth"}


def _second_person(
    index: int, headings: list[ColumnHeading], texts: Sequence[str]
) -> ColumnHeading | None:
    """Whose name this is, if the patient's has come already."""
    heading = headings[index]
    if heading.detail != "name" or heading.whose is not Whose.UNSAID:
        return None
    earlier = [each.field for each in headings[:index] if not each.is_another_persons]
    earlier += [each.field for each in headings if each.whose is Whose.PATIENT]
    is_again = heading.field in earlier or (heading.field == "name" and "family_name" in earlier)
    following = (each for each in headings[index + 1 :] if not each.detail or each.role)
    after = next((each for each in following if each.field), ColumnHeading())
    if is_again and after.field == "relation" and after.whose in {Whose.UNSAID, Whose.KIN}:
        return after if after.role else NEXT_OF_KIN
    is_twin = texts[index].casefold() in map(str.casefold, texts[:index])
    return A_STRANGER if is_twin else None


def _settle(
    owner: ColumnHeading, run: list[int], own: set[str], headings: list[ColumnHeading]
) -> None:
    """Give the columns of a run to the patient or to the person before them, or mark them."""
    details = {headings[index].detail for index in run}
    theirs = {h.detail for h in headings if (h.role, h.number) == (owner.role, owner.number)}
    if run and owner.detail == "address" == headings[run[0]].detail:
        # "GP address, Postcode" is one address.
        is_the_owners = headings[run[0]].field not in {owner.field, "address"} or "address" in own
    else:
        is_the_owners = owner.field is None or bool(details & own - theirs) or "name" in details
    if not is_the_owners and details & theirs:
        # The other person has a column of their own for it.
        return
    for index in run:
        if is_the_owners:
            headings[index] = _given_to(headings[index], owner)
        else:
            headings[index] = ColumnHeading(UNCLEAR)


def _given_to(heading: ColumnHeading, owner: ColumnHeading) -> ColumnHeading:
    return heading._replace(whose=owner.whose, role=owner.role, number=owner.number)


def _contacts(headings: list[ColumnHeading]) -> dict[int, tuple[str, list[int]]]:
    """The columns of each contact, by their place in the order to call."""
    columns: dict[tuple[str, int], list[int]] = defaultdict(list)
    for index, heading in enumerate(headings):
        if heading.whose is Whose.KIN:
            columns[heading.role, heading.number or 1].append(index)

    def has(indexes: list[int], detail: str) -> bool:
        return any(headings[index].detail == detail for index in indexes)

    people: list[tuple[str, int, list[int]]] = []
    for (role, number), indexes in columns.items():
        # "Next of kin" and "Contact phone" are one person, unless each has a name.
        same = [
            known
            for known_role, known_number, known in people
            if known_number == number
            and not (has(known, "name") and has(indexes, "name"))
            and re.fullmatch(ANY_CONTACT, role)
            and (re.fullmatch(ANY_CONTACT, known_role) or not has(indexes, "name"))
        ]
        if same:
            same[-1].extend(indexes)
        else:
            people.append((role, number, indexes))

    contacts: dict[int, tuple[str, list[int]]] = {}
    for role, number, indexes in people:
        # "Carer" alone may hold yes or no.
        if re.fullmatch(ANY_CONTACT, role) or has(indexes, "phone"):
            free = next(n for n in range(number, number + len(people) + 1) if n not in contacts)
            if free <= MOST_CONTACTS:
                contacts[free] = role, indexes
    return contacts
