"""Merged cells. A workbook keeps the value in the first of them alone."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from exchange.limits import MOST_COLUMNS
from exchange.reading.header import SPANNED, Line


class Merged(NamedTuple):
    """Counted from 1, and with both ends."""

    left: int
    top: int
    right: int
    bottom: int


def fill_merged(lines: Iterable[Line], ranges: Iterable[Merged]) -> Iterator[Line]:
    """Each row of a range gets its value once. A row that is otherwise empty stays so."""
    starting: dict[int, list[Merged]] = defaultdict(list)
    for each in ranges:
        if each.left <= MOST_COLUMNS:
            starting[each.top].append(each)
    current: dict[int, tuple[Merged, str]] = {}
    for number, cells in lines:
        for each in starting.get(number, ()):
            current[each.left] = each, "".join(cells[each.left - 1 : each.left])
        if current and any(cells):
            current = {left: held for left, held in current.items() if held[0].bottom >= number}
            for each, value in current.values():
                right = min(each.right, MOST_COLUMNS)
                cells += [""] * (right - len(cells))
                cells[each.left - 1 : right] = [value, *[SPANNED] * (right - each.left)]
        yield number, cells
