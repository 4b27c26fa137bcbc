"""JSON files of any size: FHIR in any of its containers, and lists of the API's own patients."""

import json
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any, TextIO

from django.utils.translation import gettext as _

from exchange import first_release
from exchange.cells import Record
from exchange.columns.fields import contact_column
from exchange.columns.layout import ColumnChoices, Layout
from exchange.formats import fhir
from exchange.limits import LARGEST_RECORD, MB, MOST_COLUMNS, MOST_NESTED_BUNDLES
from exchange.report import FileRefused, Report, RowRefused, grouped, quote

KINDS_NAMED = 20
LAYOUTS_KEPT = 1000

SPACE = re.compile(r"[\s\ufeff]*")
LISTS = {"entry", "results"}
PAGING = ("link", "total", "next")
MOST_MEMBERS = 100


class _Pages:
    """Notices that the file is a part of a longer answer. No link is ever followed."""

    def __init__(self) -> None:
        self.total = 0
        self._pages = self._last_pages = 0
        self._has_first = False

    def see(self, page: dict[str, Any]) -> None:
        total = fhir.text_of(page.get("total") or page.get("count"))
        self.total = max(self.total, int(total) if total.isdecimal() and len(total) < 12 else 0)
        links = page.get("link") if isinstance(page.get("link"), list) else []
        relations = {fhir.text_of(e.get("relation")) for e in links or [] if isinstance(e, dict)}
        relations |= {name for name in ("next", "previous") if page.get(name)}
        self._pages += 1
        self._last_pages += "next" not in relations
        self._has_first |= relations.isdisjoint({"previous", "prev"})

    def warn(self, report: Report, count: int) -> None:
        has_an_end_missing = self._pages and not (self._last_pages and self._has_first)
        if self.total > count:
            message = _("Pages are missing: the file holds %(count)s of %(total)s records.")
            message %= {"count": grouped(count), "total": grouped(self.total)}
        elif has_an_end_missing and not self.total:
            message = _("Pages are missing: the file is one page of a longer list.")
        else:
            return
        report.warn(message + " " + _("Import the other pages too. MAS does not fetch them."))


def records(text: TextIO, report: Report, choices: ColumnChoices | None = None) -> Iterator[Record]:
    pages, plain = _Pages(), _PlainObjects(report, choices or ColumnChoices())
    others: Counter[str] = Counter()
    number, place_of = 0, _("record %(number)s")
    for number, item in enumerate(_unwrap(JsonStream(text), pages), 1):
        place = place_of % {"number": number}
        if not isinstance(item, dict):
            message = _("Record %(number)s is not a JSON object, so it cannot be a patient.")
            raise FileRefused(message % {"number": number})
        kind = fhir.text_of(item.get("resourceType"))
        if kind and kind.lower() != "patient":
            others[quote(kind) if len(others) < KINDS_NAMED else _("other")] += 1
            continue
        try:
            if not kind:
                yield plain.record(place, item)
            else:
                yield fhir.record_of(place, item, report)
        except RowRefused as refusal:
            report.refuse(place, refusal)
            if report.has_too_many_refusals:
                return
    pages.warn(report, number)
    kinds = ", ".join(f"{count} {kind}" for kind, count in others.items())
    if others and others.total() == number:
        raise FileRefused(_("The file holds no Patient, only %(kinds)s.") % {"kinds": kinds})
    if others:
        message = _("Resources that are not patients were left out: %(kinds)s.")
        report.note(message % {"kinds": kinds})


def _unwrap(items: Iterable[Any], pages: _Pages, depth: int = 0) -> Iterator[Any]:
    if depth > MOST_NESTED_BUNDLES:
        message = _("Bundles are nested more than %(most)s deep.")
        raise FileRefused(message % {"most": MOST_NESTED_BUNDLES})
    for item in items:
        if isinstance(item, dict) and "resourceType" not in item:
            if item.keys() & {"resource", "request", "response", "fullUrl"}:
                # An entry of a Bundle. One that records a deletion has no resource.
                url, item = item.get("fullUrl"), item.get("resource")
                if item is None:
                    continue
                if isinstance(item, dict) and "resourceType" in item:
                    item[fhir.FULL_URL] = url
            elif isinstance(item.get("results"), list):
                pages.see(item)
                yield from _unwrap(item["results"], pages, depth + 1)
                continue
        if isinstance(item, dict) and item.get("resourceType") == "Bundle":
            if not depth:
                pages.see(item)
            entries = item.get("entry") or []
            yield from _unwrap(
                entries if isinstance(entries, list) else [entries], pages, depth + 1
            )
        else:
            yield item


class _PlainObjects:
    """Objects whose members are read as the columns of a sheet are."""

    def __init__(self, report: Report, choices: ColumnChoices) -> None:
        self._report, self._choices = report, choices
        self._layouts: dict[tuple[str, ...], tuple[Layout, dict[str, int]]] = {}

    def record(self, place: str, item: dict[str, Any]) -> Record:
        contacts = item.pop("contacts", None) or []
        if not isinstance(contacts, list) or not all(isinstance(each, dict) for each in contacts):
            raise RowRefused(_("It must be a list of objects."), "contacts")
        names = tuple(item)[:MOST_COLUMNS]
        cells = [fhir.text_of(item[name]) for name in names]
        layout, former = self._layout(names, cells)
        for name in layout.labels.values():
            if isinstance(item.get(name), list | dict):
                raise RowRefused(
                    _("It must be text. If this is FHIR, it lacks a resourceType."), name
                )
        for index, name in enumerate(names):
            if isinstance(item[name], list):
                cells[index] = "\n".join(map(fhir.text_of, item[name]))
        people = {
            contact_column(number, part): fhir.text_of(contact.get(part))
            for number, contact in enumerate(contacts, 1)
            for part in ("name", "relation", "phone")
        }
        record = layout.record(place, cells)
        record.cells.update(people)
        return record._replace(former={name: cells[at] for name, at in former.items()} | people)

    def _layout(self, names: tuple[str, ...], cells: list[str]) -> tuple[Layout, dict[str, int]]:
        if names not in self._layouts:
            if len(self._layouts) >= LAYOUTS_KEPT:
                self._layouts.clear()
            layout = Layout(names, self._choices)
            layout.show(self._report, [cells])
            layout.check(self._report)
            self._layouts[names] = layout, first_release.choose_columns(list(names))
        return self._layouts[names]


class JsonStream:
    """Yields each top-level value, but for a list its items, and so for a Bundle too long to hold.

    Python's parser wants a whole document. This walks the outermost level itself, and gives that
    parser one item at a time from a window on the file.
    """

    def __init__(self, text: TextIO) -> None:
        self._text = text
        # Numbers stay as they were written: they are record numbers, not quantities.
        self._decoder = json.JSONDecoder(strict=False, parse_int=str, parse_float=str)
        self._window, self._at, self._lines_passed, self._has_all = "", 0, 0, False

    def __iter__(self) -> Iterator[Any]:
        while first := self._peek():
            if first == "[":
                yield from self._items()
                continue
            try:
                value = self._value()
            except FileRefused:
                if first != "{":
                    raise
                yield from self._items_of_long_object()
            else:
                yield value

    def _items(self) -> Iterator[Any]:
        self._take("[")
        while self._peek() != "]":
            yield self._value()
            if self._peek() != "]":
                self._take(",")
        self._take("]")

    def _items_of_long_object(self) -> Iterator[Any]:
        self._take("{")
        has_list, paging = False, {}
        for _member in range(MOST_MEMBERS):
            name = self._value()
            self._take(":")
            if isinstance(name, str) and name in LISTS and self._peek() == "[":
                has_list = True
                yield from self._items()
            elif name in PAGING:
                paging[name] = self._value()
            else:
                self._value()
            if self._peek() != ",":
                break
            self._take(",")
        self._take("}")
        if not has_list:
            raise self._too_long()
        if paging:
            yield {"resourceType": "Bundle", **paging}

    def _value(self) -> Any:
        self._peek()
        try:
            value, self._at = self._decoder.raw_decode(self._window, self._at)
        except RecursionError:
            message = _("The JSON on line %(line)s is nested too deeply.")
            raise FileRefused(message % {"line": self._line()}) from None
        except json.JSONDecodeError as error:
            runs_on = error.pos > len(self._window) - 10 or error.msg.startswith("Unterminated")
            if runs_on and not self._has_all:
                raise self._too_long() from None
            raise self._invalid(self._lines_passed + error.lineno, error.msg) from None
        return value

    def _take(self, sign: str) -> None:
        if self._peek() != sign:
            raise self._invalid(self._line(), f"Expecting {sign!r}")
        self._at += 1

    def _peek(self) -> str:
        """The next sign, with room for a whole record after it."""
        while True:
            self._at = SPACE.match(self._window, self._at).end()  # type: ignore[union-attr]
            if self._has_all or len(self._window) - self._at >= LARGEST_RECORD:
                return self._window[self._at : self._at + 1]
            more = self._text.read(MB)
            self._lines_passed += self._window.count("\n", 0, self._at)
            self._window, self._at, self._has_all = self._window[self._at :] + more, 0, not more

    def _line(self) -> int:
        return self._lines_passed + self._window.count("\n", 0, self._at) + 1

    def _invalid(self, line: int, cause: str) -> FileRefused:
        cause = cause.removesuffix(" starting at").lower()
        message = _("The file is cut short or is not valid JSON on line %(line)s: %(cause)s.")
        return FileRefused(message % {"line": line, "cause": cause})

    def _too_long(self) -> FileRefused:
        message = _("The record on line %(line)s is longer than %(most)s MB.")
        return FileRefused(message % {"line": self._line(), "most": LARGEST_RECORD // MB})
