"""Headings with several meanings, which the other columns or the column's own cells settle."""

import re
from collections.abc import Sequence

from exchange.columns.headings import UNLISTED, ColumnHeading, Vocabulary, Whose
from patients.text import fold, words
from patients.vocabulary import ENGLISH, in_any_language
from patients.vocabulary.language import ASK, Doubt

Rows = Sequence[Sequence[str]]


def settle_doubts(headings: list[ColumnHeading], rows: Rows, vocabulary: Vocabulary) -> None:
    """A column that nothing settles gets the field `ASK`."""
    doubts = {
        index: vocabulary.doubts[each.spelling]
        for index, each in enumerate(headings)
        if each.spelling in vocabulary.doubts and not each.is_another_persons
    }
    certain = {_key(each) for index, each in enumerate(headings) if index not in doubts}
    for index, heading in enumerate(headings):
        cells = [fold(row[index].strip()) for row in rows if index < len(row)]
        if heading.field == "status":
            headings[index] = _by_its_cells(heading, cells, vocabulary)
        # A column that holds words for a stay is a status, wherever it stands.
        if index in doubts and headings[index] == heading:
            before = _key(headings[index - 1]) if index else ""
            headings[index] = _with_meaning(heading, _meaning(doubts[index], before, certain))


def _key(heading: ColumnHeading) -> str:
    if heading.whose is Whose.KIN:
        return f"kin {heading.detail or heading.field}"
    return "" if heading.is_another_persons else heading.field or ""


def _meaning(doubt: Doubt, before: str, others: set[str]) -> str:
    if before in doubt.after:
        return doubt.after[before]
    return next((field for key, field in doubt.beside.items() if key in others), doubt.otherwise)


def _with_meaning(heading: ColumnHeading, meaning: str) -> ColumnHeading:
    if meaning.startswith("kin "):
        return ColumnHeading(meaning.removeprefix("kin "), whose=Whose.KIN, role="contact")
    if meaning == heading.field:
        return heading
    return heading._replace(field=meaning, rank=UNLISTED - 1)


def _by_its_cells(status: ColumnHeading, cells: list[str], vocabulary: Vocabulary) -> ColumnHeading:
    def has(pattern: str) -> bool:
        return any(re.fullmatch(pattern, cell) for cell in cells)

    if has(in_any_language("perhaps_discharged")) and not has(in_any_language("in_hospital")):
        return status._replace(field=ASK)
    of_a_stay = in_any_language("in_hospital", "discharged", "dead", "other_status")
    if vocabulary.words is not ENGLISH and has(of_a_stay):
        # It is preferred to another "Status", which may say who is married.
        return status._replace(rank=status.rank - UNLISTED)
    return status


def split_names(headings: list[ColumnHeading], rows: Rows) -> None:
    """Beside "Vorname", "Name" is the surname. Beside "Apellidos", "Nombre" is the given name."""
    people: dict[tuple[str, int], dict[str, int]] = {}
    for index, each in enumerate(headings):
        person = (each.role, each.number) if each.is_another_persons else ("", 0)
        people.setdefault(person, {}).setdefault(each.field or "", index)
    for columns in people.values():
        parts = columns.keys() & {"given_name", "family_name"}
        if "name" not in columns or len(parts) != 1:
            continue
        whole, part = columns["name"], columns[parts.pop()]
        holds_the_part = [
            words(row[part]) < words(row[whole])
            for row in rows
            if len(row) > max(whole, part) and row[whole] and row[part]
        ]
        if 2 * sum(holds_the_part) > len(holds_the_part):
            headings[part] = headings[part]._replace(field="")
        else:
            other = "family_name" if "given_name" in columns else "given_name"
            headings[whole] = headings[whole]._replace(field=other)
