"""JSON files: FHIR in any of its containers, and lists of the API's own patients."""

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any, TextIO

from django.utils.translation import gettext as _

from exchange.limits import MOST_COLUMNS, MOST_NESTED_BUNDLES
from exchange.reading import fhir, first_release
from exchange.reading.cells import Record
from exchange.reading.columns import contact_column
from exchange.reading.json_stream import JsonStream
from exchange.reading.layout import ColumnChoices, Layout
from exchange.report import FileRefused, Report, RowRefused, grouped, quote

KINDS_NAMED = 20
LAYOUTS_KEPT = 1000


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
            if report.is_hopeless:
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
