"""Finding a sheet's header: below any title, and in one row or two."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import islice

from django.utils.translation import gettext as _

from exchange.columns.fields import LINES_OF, NAME_FIELDS
from exchange.columns.headings import Vocabulary, Whose, vocabulary_for
from exchange.columns.layout import ColumnChoices, known_fields
from exchange.limits import MOST_COLUMNS
from exchange.report import ChoiceNeeded

LINES_SEARCHED = 50
ROWS_BETWEEN = 3
DATA = re.compile(r"\d{4}|\d[-/.]\d+[-/.]\d")

Line = tuple[int, list[str]]
"""Its number, as a spreadsheet shows it, and its cells."""


class Spanned(str):
    """An empty cell that is merged with the one on its left."""


SPANNED = Spanned()


@dataclass(frozen=True)
class Header:
    number: int
    """Of its last row."""
    headings: list[str]
    columns: dict[str, int]
    """Where the fields are that it spells out. `Layout` decides whose they are."""
    rows: list[list[str]] = field(default_factory=list)
    """As the file has them, since they may come again on each page."""
    below: list[list[str]] = field(default_factory=list)
    """The first rows of data."""
    chosen: int = 0

    @property
    def is_recognised(self) -> bool:
        return bool(self.chosen or self.columns.keys() & {*NAME_FIELDS, "record_number"})

    @property
    def merit(self) -> tuple[int, ...]:
        named = sum(map(bool, self.headings)) or len(self.headings)
        return self.is_recognised, self.chosen + len(self.columns), named, -self.number


def likeliest_header(lines: Iterable[Line], choices: ColumnChoices) -> Header | None:
    """The line near the top that names the most fields, because a title may name one too.

    If none names a patient, it is a row for someone to explain. None if the sheet is empty.
    """
    top = [(number, cells) for number, cells in islice(lines, LINES_SEARCHED) if any(cells)]

    def make(number: int, headings: list[str], *rows: list[str]) -> Header:
        usable = headings[:MOST_COLUMNS]
        vocabulary = vocabulary_for(usable)
        columns = {
            name: index
            for index, each in enumerate(usable)
            for name in known_fields([each], vocabulary)
        }
        below = [cells for at, cells in top if at > number]
        return Header(number, headings, columns, list(rows), below, choices.know(usable))

    headers = []
    for index, (number, cells) in enumerate(top):
        row = _trimmed(cells)
        header = make(number, row, row)
        for upper in _rows_above(top[:index], number, row) if header.columns else ():
            if joined := _join_rows(upper[: MOST_COLUMNS + 1], row):
                header = make(number, joined, _trimmed(upper), row)
                break
        headers.append(header)
    best = max(headers, key=lambda header: header.merit, default=None)
    if best is None or best.is_recognised:
        return best
    widest = max(sum(map(bool, header.headings)) for header in headers)
    first = next(each for each in headers if 2 * sum(map(bool, each.headings)) > widest)
    if any(DATA.search(cell) for cell in first.headings):
        return make(first.number - 1, [""] * max(len(cells) for _number, cells in top))
    return first


def no_header() -> ChoiceNeeded:
    message = _(
        "None of the first %(count)s rows is a header that MAS knows. One must name the columns, "
        'with "name", or "first name" and "last name", among them.'
    )
    return ChoiceNeeded(message % {"count": LINES_SEARCHED}, "columns")


def _trimmed(cells: list[str]) -> list[str]:
    return [cell.strip() for cell in cells]


def _rows_above(earlier: list[Line], number: int, row: list[str]) -> list[list[str]]:
    """Those that may be the header's upper row, the nearest first.

    Two columns with one heading need one, even if a title or an empty row comes between.
    """
    vocabulary = vocabulary_for(row[:MOST_COLUMNS])
    names = [cell for cell in row[:MOST_COLUMNS] if vocabulary.read(cell).detail == "name"]
    reach = ROWS_BETWEEN if len(set(names)) < len(names) else 0
    return [cells for at, cells in reversed(earlier) if at >= number - 1 - reach]


def _join_rows(upper: list[str], lower: list[str]) -> list[str] | None:
    """The headings of a header in two rows. None if the upper one is a title."""
    width = max(len(upper), len(lower))
    upper, lower = (row + [""] * (width - len(row)) for row in (upper, lower))
    vocabulary = vocabulary_for([*lower[:MOST_COLUMNS], *upper])
    if not _has_groups(upper, lower, vocabulary):
        return None
    columns = zip(_trimmed(upper), _groups(upper, lower, vocabulary), lower, strict=True)
    joined = [_join_cells(*column, vocabulary) for column in columns]
    names = [each for each in map(vocabulary.read, joined) if each.detail == "name"]
    return joined if any(not each.is_another_persons for each in names) else None


def _has_groups(upper: list[str], lower: list[str], vocabulary: Vocabulary) -> bool:
    cells = [
        (cell.strip(), below) for cell, below in zip(upper, lower, strict=True) if cell.strip()
    ]
    if any(cell.endswith(":") or DATA.search(cell) for cell, _below in cells):
        return False
    owners = [owner for cell, _below in cells if (owner := vocabulary.read_owner(cell))]
    if any(owner.is_another_persons for owner in owners):
        return len(cells) > 1 or not upper[0]
    known = [(cell, below) for cell, below in cells if vocabulary.read(cell).field]
    is_completed = any(below == cell or not vocabulary.read(below).field for cell, below in known)
    return is_completed and (len(known) + len(owners) > 1 or not upper[0])


def _groups(upper: list[str], lower: list[str], vocabulary: Vocabulary) -> Iterator[str]:
    """What stands over each column. With no merged cells, a group runs on to the next."""
    has_merged_cells = any(cell is SPANNED for cell in upper)
    group = ""
    for cell, below in zip(upper, lower, strict=True):
        if cell.strip():
            group = cell.strip()
        elif cell is not SPANNED and (has_merged_cells or _ends_a_group(below, vocabulary)):
            group = ""
        yield group


def _ends_a_group(heading: str, vocabulary: Vocabulary) -> bool:
    return vocabulary.read(heading).field in {"record_number", "ward", "bay", "room", "bed"}


def _join_cells(above: str, group: str, below: str, vocabulary: Vocabulary) -> str:
    if not below or below == above:
        return above
    if not group:
        return below
    alone, both = vocabulary.read(below), f"{group} {below}"
    if alone.role and alone.whose is not Whose.PATIENT and alone.field != "name":
        return below
    if owner := vocabulary.read_owner(group):
        is_personal = alone.detail or alone.field in {"relation", "source_id", "died"}
        is_theirs = is_personal or (owner.is_another_persons and above and alone.field)
        return (
            f"{below} ({group})" if is_theirs else both if _is_spelled(both, vocabulary) else below
        )
    if _is_spelled(both, vocabulary) or (
        not alone.field and vocabulary.read(group).field in LINES_OF
    ):
        return both
    return below


def _is_spelled(heading: str, vocabulary: Vocabulary) -> bool:
    return vocabulary.read(heading).field not in {None, *LINES_OF}
