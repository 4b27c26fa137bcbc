"""JSON files: FHIR in any of its containers, and lists of the API's own patients."""

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any, TextIO

from exchange.limits import MOST_COLUMNS, MOST_NESTED_BUNDLES
from exchange.reading import fhir
from exchange.reading.columns import choose_columns, contact_column
from exchange.reading.json_stream import JsonStream
from exchange.reading.rows import Record
from exchange.report import FileRefused, Report, RowRefused, quote

KINDS_NAMED = 20


def records(text: TextIO, report: Report) -> Iterator[Record]:
    others: Counter[str] = Counter()
    number = 0
    for number, item in enumerate(_unwrap(JsonStream(text)), 1):
        place = f"record {number}"
        if not isinstance(item, dict):
            raise FileRefused(f"Record {number} is not a JSON object, so it is no patient.")
        kind = fhir.text_of(item.get("resourceType"))
        if kind and kind.lower() != "patient":
            others[quote(kind) if len(others) < KINDS_NAMED else "other"] += 1
            continue
        try:
            if not kind:
                yield _plain_record(place, item, report)
            else:
                yield Record(place, fhir.cells_of(item, report), fhir.LABELS)
        except RowRefused as refusal:
            report.refuse(place, refusal)
            if report.is_hopeless:
                return
    kinds = ", ".join(f"{count} {kind}" for kind, count in others.items())
    if others and others.total() == number:
        raise FileRefused(f"The file holds no Patient, only {kinds}.")
    if others:
        report.note(f"Resources that are not patients were left out: {kinds}.")


def _unwrap(items: Iterable[Any], depth: int = 0) -> Iterator[Any]:
    if depth > MOST_NESTED_BUNDLES:
        raise FileRefused(f"Bundles are nested more than {MOST_NESTED_BUNDLES} deep.")
    for item in items:
        if isinstance(item, dict) and "resourceType" not in item:
            if item.keys() & {"resource", "request", "response", "fullUrl"}:
                # An entry of a Bundle. One that records a deletion has no resource.
                if (item := item.get("resource")) is None:
                    continue
            elif isinstance(item.get("results"), list):
                yield from _unwrap(item["results"], depth + 1)
                continue
        if isinstance(item, dict) and item.get("resourceType") == "Bundle":
            entries = item.get("entry") or []
            yield from _unwrap(entries if isinstance(entries, list) else [entries], depth + 1)
        else:
            yield item


def _plain_record(place: str, item: dict[str, Any], report: Report) -> Record:
    contacts = item.pop("contacts", None) or []
    if not isinstance(contacts, list) or not all(isinstance(each, dict) for each in contacts):
        raise RowRefused("It must be a list of objects.", "contacts")
    names = list(item)[:MOST_COLUMNS]
    labels = {field: names[index] for field, index in choose_columns(names).items()}
    for name in names:
        if name not in labels.values():
            report.leave_unused(name)
    for name in labels.values():
        if isinstance(item[name], list | dict):
            raise RowRefused("It must be text. If this is FHIR, it lacks a resourceType.", name)
    cells = {field: fhir.text_of(item[name]) for field, name in labels.items()}
    for number, contact in enumerate(contacts, 1):
        for part in ("name", "relation", "phone"):
            cells[contact_column(number, part)] = fhir.text_of(contact.get(part))
    return Record(place, cells, labels)
