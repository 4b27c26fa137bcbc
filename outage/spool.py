"""Calls for help that wait on this node's disk until they can be stored: one JSON file each.

A later release must still read these files, so a field is only ever added, and with a default.
"""

import hashlib
import json
import logging
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from datetime import datetime
from typing import Any

from outage.folder import folder, is_keeper, write_synced
from patients.position import Fix
from tracks.calls import HelpCall
from tracks.intake import Signal
from tracks.terms import Kind

logger = logging.getLogger(__name__)

KNOWN, UNKNOWN = "known", "unknown"
# From one sender about one person. Further ones would only join the same alert.
MOST_ALIKE = {KNOWN: 500, UNKNOWN: 10}
MOST_UNKNOWN = 1000
LARGEST_UNKNOWN = 4096

# What even the disk would not take. Each process pages and stores its own.
_in_memory: dict[str, bytes] = {}


@dataclass(frozen=True)
class KeptCall:
    name: str
    call: HelpCall
    digests: list[str]
    """Of the tokens that came with it."""
    received_at: datetime


def keep(
    calls: Sequence[HelpCall], digests: list[str], received_at: datetime, *, is_known: bool
) -> None:
    if not digests:
        return
    group = KNOWN if is_known else UNKNOWN
    for call in calls if is_known else calls[-1:]:
        late = replace(call, signal=replace(call.signal, received_at=received_at))
        data = json.dumps({"digests": digests, "call": asdict(late)}, default=_spell).encode()
        alike = f"{group}-{_hash(digests, call.patient_id, call.record_number, call.tracker)}"
        name = f"{alike}-{_hash(_retry_key(call))}.json"
        names = _names()
        is_full = sum(other.startswith(alike) for other in names) >= MOST_ALIKE[group]
        if not is_known:
            unknown = sum(other.startswith(UNKNOWN) for other in names)
            is_full |= unknown >= MOST_UNKNOWN or len(data) > LARGEST_UNKNOWN
        if not (is_full or name in names):
            _write(name, data, may_use_reserve=is_known)


def waiting() -> list[str]:
    """The names of the calls that this process is to page and store."""
    for name, data in _in_memory.copy().items():
        with suppress(OSError):
            write_synced(folder("calls") / name, data)
            _in_memory.pop(name, None)
    return sorted(_names() if is_keeper() else _in_memory.copy())


def count_known(names: Iterable[str] | None = None) -> int:
    """Of these, or of all that this process can see."""
    return sum(name.startswith(KNOWN) for name in (_names() if names is None else names))


def read(name: str) -> KeptCall | None:
    """None if it has gone."""
    try:
        stored = json.loads(_in_memory.get(name) or (folder("calls") / name).read_bytes())
    except FileNotFoundError:
        return None
    signal = _signal(stored["call"]["signal"])
    call = HelpCall(**stored["call"] | {"signal": signal})
    return KeptCall(name, call, stored["digests"], _time(stored["call"]["signal"]["received_at"]))


def discard(name: str) -> None:
    if _in_memory.pop(name, None) is None:
        (folder("calls") / name).unlink(missing_ok=True)


def _names() -> set[str]:
    names = set(_in_memory.copy())
    with suppress(OSError):
        names.update(path.name for path in folder("calls").glob("*.json"))
    return names


def _write(name: str, data: bytes, *, may_use_reserve: bool) -> None:
    try:
        write_synced(folder("calls") / name, data, may_use_reserve=may_use_reserve)
    except OSError as error:
        logger.error("A call for help is kept in memory alone: %s.", error)
        _in_memory[name] = data


def _retry_key(call: HelpCall) -> object:
    signal = call.signal
    if call.check_id:
        return call.check_id, signal.facts
    if signal.event_id or signal.report_id:
        return signal.event_id, signal.report_id, signal.kind, signal.as_sent
    return call.call_id


def _hash(*parts: object) -> str:
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()[:24]


def _spell(moment: datetime) -> str:
    return moment.isoformat()


def _time(spelled: str) -> datetime:
    return datetime.fromisoformat(spelled)


def _signal(stored: dict[str, Any]) -> Signal:
    fields: dict[str, Any] = _with_times(stored) | {
        "kind": Kind(stored["kind"]),
        "warnings": (*stored["warnings"],),
    }
    fields["fix"] = stored["fix"] and Fix(**_with_times(stored["fix"]))
    return Signal(**fields)


def _with_times(stored: dict[str, Any]) -> dict[str, Any]:
    times = (name for name, value in stored.items() if value and f"_{name}".endswith("_at"))
    return stored | {name: _time(stored[name]) for name in times}
