"""Whose each column is. "Address" after "Next of kin" may not be the patient's."""

import re
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from exchange.columns.doubts import settle_doubts, split_names
from exchange.columns.fields import NAME_FIELDS, NAME_PARTS, contact_column
from exchange.columns.headings import UNLISTED, ColumnHeading, Vocabulary, Whose
from patients.models import MOST_CONTACTS
from patients.text import fold, words
from patients.vocabulary import ENGLISH

UNCLEAR = "?"
# MAS's own export has these after the contacts.
EXPORTED_LAST = {"home_latitude", "home_longitude", "other_phones"}
MAY_BE_A_NAME = re.compile(r"[^\W\d_]{3}")
NEXT_OF_KIN = ColumnHeading("name", 0, Whose.KIN, "kin")
A_STRANGER = ColumnHeading("name", 0, Whose.OUTSIDER, "stranger")


class Guess(NamedTuple):
    field: str | None
    """As in `ColumnHeading`, or `UNCLEAR` or `ASK`."""
    rank: int = 0
    relation: str = ""
    """What the heading says that this contact is to the patient."""
    spelling: str = ""


def guess_fields(
    texts: Sequence[str], rows: Sequence[Sequence[str]], vocabulary: Vocabulary
) -> list[Guess]:
    """`rows` are the first few below the headings."""
    headings = [_read(text, vocabulary) for text in texts]
    settle_doubts(headings, rows, vocabulary)
    if vocabulary.words is not ENGLISH:
        _doubt_after_the_unknown(headings, texts, rows)
    headings = _with_owners(headings, texts)
    _doubt_a_second_name(headings, rows)
    if vocabulary.words.name_may_be_a_part:
        split_names(headings, rows)
    guesses = [_patients(heading) for heading in headings]
    for number, (role, indexes) in _contacts(headings, vocabulary).items():
        # "Main contact" says no more than "Contact" does.
        is_anyone = re.search(f"(?:{vocabulary.words.any_contact})$", role)
        relation = "" if is_anyone else _as_written(role, [texts[index] for index in indexes])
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
                guesses[index] = Guess(field, rank, relation)
    return guesses


def _as_written(role: str, texts: list[str]) -> str:
    """With its accents."""
    written = re.findall(r"[^\W_]+", " ".join(texts))
    return next((word for word in written if fold(word) == role), role).capitalize()


def _read(text: str, vocabulary: Vocabulary) -> ColumnHeading:
    heading = vocabulary.read(text)
    return heading._replace(whose=Whose.PATIENT) if text in EXPORTED_LAST else heading


def _doubt_after_the_unknown(
    headings: list[ColumnHeading], texts: Sequence[str], rows: Sequence[Sequence[str]]
) -> None:
    """MAS knows fewer words for people in other languages: an unknown heading may be one."""
    has_name = is_in_doubt = False
    for index, heading in enumerate(headings):
        is_anyones = heading.whose is Whose.UNSAID and not heading.says_home
        if index and has_name and heading.field in {"phone", "address", "street"}:
            cells = (cell for row in rows for cell in row[index - 1 : index])
            is_unknown = bool(texts[index - 1]) and headings[index - 1].field is None
            is_in_doubt |= is_unknown and any(map(MAY_BE_A_NAME.search, cells))
        is_in_doubt &= is_anyones and heading.detail in {"phone", "address"}
        if is_in_doubt:
            headings[index] = ColumnHeading(UNCLEAR)
        has_name |= heading.detail == "name"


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
    rank = heading.rank - UNLISTED * bool(is_preferred and heading.detail)
    return Guess(heading.field, rank, spelling=heading.spelling)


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


def _contacts(
    headings: list[ColumnHeading], vocabulary: Vocabulary
) -> dict[int, tuple[str, list[int]]]:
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
            and vocabulary.is_any_contact(role)
            and (vocabulary.is_any_contact(known_role) or not has(indexes, "name"))
        ]
        if same:
            same[-1].extend(indexes)
        else:
            people.append((role, number, indexes))

    contacts: dict[int, tuple[str, list[int]]] = {}
    for role, number, indexes in people:
        # "Carer" alone may hold yes or no.
        if vocabulary.is_any_contact(role) or has(indexes, "phone"):
            free = next(n for n in range(number, number + len(people) + 1) if n not in contacts)
            if free <= MOST_CONTACTS:
                contacts[free] = role, indexes
    return contacts
