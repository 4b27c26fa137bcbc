"""The digests by which a row is known again. They are stored, so they must never change."""

from collections import Counter
from dataclasses import dataclass

from exchange.models import digest, number_key
from exchange.reading.rows import Row
from patients.numbers import plain_number


@dataclass(frozen=True, slots=True)
class Keyed:
    """A row, with what `ImportedRow` would keep of it."""

    row: Row
    key: str
    fingerprint: str
    core: str = ""
    """Its fingerprint without notes under headings, further phones and the like."""
    former_key: str = ""
    former_fingerprint: str = ""
    """What the first release kept of this row, if it knew it by something else."""


def fingerprint_of(row: Row) -> str:
    return _with_additions(_core_of(row), row)


def key_of(row: Row, fingerprint: str) -> str:
    return _key(row.source_id, plain_number(row.record_number), fingerprint)


def source_key(source_id: str) -> str:
    return digest("source id", source_id)


class KeyMaker:
    """Rows with no id or number that differ only in an unused column are different people."""

    def __init__(self) -> None:
        self._namesakes: Counter[str] = Counter()
        self._former_namesakes: Counter[str] = Counter()

    def make(self, row: Row, fingerprint: str) -> Keyed:
        core = anonymous_key = _core_of(row) if _additions(row) else fingerprint
        if not (row.source_id or row.record_number):
            core = anonymous_key = _counted(core, self._namesakes)
            fingerprint = _with_additions(core, row)
            if len(row.texts) == 1 and not (row.born or row.contacts):
                # A name alone matches nobody.
                anonymous_key = fingerprint
        return Keyed(row, key_of(row, anonymous_key), fingerprint, core, *self._former(row))

    def _former(self, row: Row) -> tuple[str, str]:
        if (former := row.former) is None:
            number = row.record_number
            is_grouped = not row.source_id and number != plain_number(number)
            return number_key(number) if is_grouped else "", ""
        born = former.null_birth_date or (str(row.born or "") if former.has_birth_date else "")
        gone = row.has_died or bool(row.archived)
        fingerprint = digest(former.source_id, former.texts, born, former.contacts, gone)
        number = dict(former.texts).get("record_number", "")
        if not (former.source_id or number):
            fingerprint = _counted(fingerprint, self._former_namesakes)
        return _key(former.source_id, number, fingerprint), fingerprint


def _key(source_id: str, record_number: str, otherwise: str) -> str:
    if source_id:
        return source_key(source_id)
    return number_key(record_number) if record_number else otherwise


def _counted(fingerprint: str, seen: Counter[str]) -> str:
    seen[fingerprint] += 1
    return digest(fingerprint, seen[fingerprint])


def _core_of(row: Row) -> str:
    contacts = [tuple(person) for person in row.contacts]
    gone = row.has_died or bool(row.archived)
    return digest(row.source_id, sorted(row.texts.items()), str(row.born or ""), contacts, gone)


def _additions(row: Row) -> tuple[object, ...]:
    additions = (
        row.other_phones,
        [tuple(note) for note in row.notes],
        row.discharge,
        row.home and tuple(row.home),
    )
    return additions if any(additions) else ()


def _with_additions(core: str, row: Row) -> str:
    return digest(core, *additions) if (additions := _additions(row)) else core
