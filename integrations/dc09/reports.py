"""What a frame reports, in SIA's codes or Contact ID's, and whether it can be trusted.

An unknown code is an alarm. Nothing here uses the database.
"""

import hashlib
import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, timedelta
from enum import Enum, auto
from functools import cached_property

from integrations.dc09.frames import HubFrame
from patients.identifiers import IdentifierType, bare
from patients.position import Fix
from tracks.callers import HelpCall
from tracks.facts import Facts, fact
from tracks.intake import Signal
from tracks.sorts import gravest_first
from tracks.terms import Kind
from web.lenient import values

ALARMS = {
    "": "MA QA PA HA 100 101 120 121 122 123 124 125",
    "fire": "FA FM SA 110 111 112 113 114 115 116 117 118",
    "gas": "GA 151",
    "carbon_monoxide": "162",
    "water": "WA 154",
    "heat": "KA 158",
    "cold": "ZA 159",
    "inactivity": "NA 102 641",
    "burglary": "BA BM BV 130 131 132 133 134 135 136 138 139",
    "tamper": "TA 137 144 145",
}
ALARM_OF = {code: alarm for alarm, codes in ALARMS.items() for code in codes.split()}
LOW_BATTERY = {"YT", "YM", "XT", "302", "309", "311", "338", "384"}
# By their first letter: power, openings, closings, doors, logs, tests and the hub's own faults.
# By their second: restores, troubles, bypasses, cancels and tests of a zone.
ROUTINE_SIA = re.compile(r"[ACDIJLNORTVXY].|.[BCHIJKRSTUX]")
# Supervision, troubles, openings, bypasses and tests.
ROUTINE_CONTACT_ID = re.compile(r"[2-6]\d\d")

# Modifiers, such as ri1 for an area, are in lower case. Words stand between carets.
SIA_EVENT = re.compile(
    r"\^[^^]*\^|\*'[^']*'\w{0,2}|([A-Z]{2})[0-9A-F]*(?:\^[^^]*\^)?|[a-z]{2}[\d:.-]*"
)
CONTACT_ID = re.compile(r"(?:18 ?)?([136ERP]) ?([0-9A-F]{3}) ?[0-9A-F]{2} ?[0-9A-F]{3,4}")

EVENT_TYPES = {"SIA-DCS", "ADM-CID"}
LINK_TESTS = {"NULL", "XNM"}
MOST_BEHIND, MOST_AHEAD = timedelta(seconds=40), timedelta(seconds=20)
LONGEST_CODES = 300
# No code means a fall, but a hub may name its sensor.
NAMES_A_FALL = re.compile(r"[\^'][^^']*\bfall\b", re.IGNORECASE)
DEGREES = re.compile(r"[XY](\d{1,3})([NSEW])(\d{1,2}(?:\.\d+)?)")


class EventMeaning(Enum):
    CALL = auto()
    ONGOING = auto()
    BATTERY = auto()
    ROUTINE = auto()


@dataclass(frozen=True)
class HubEvent:
    code: str
    """As it was sent, with its zone and any words."""
    means: EventMeaning
    alarm: str = ""
    """Empty for a person's own call."""


def _events_in(frame_type: str, data: str) -> list[HubEvent]:
    """Empty if the data cannot be read."""
    said = re.sub(r"^#\w*\|", "", data.strip())
    if frame_type == "ADM-CID":
        found = CONTACT_ID.fullmatch(said)
        return [_contact_id(said, found[1], found[2].replace("A", "0"))] if found else []
    blocks = (
        block[1:] if re.match(r"[NO]([a-z]{2}|[A-Z]{2}|/)", block) else block
        for block in said.split("|")
    )
    matches = (match for block in blocks for match in SIA_EVENT.finditer(block))
    return [_event(match[0], match[1], ROUTINE_SIA) for match in matches if match[1]]


def _contact_id(said: str, qualifier: str, code: str) -> HubEvent:
    event = _event(said, code, ROUTINE_CONTACT_ID)
    if qualifier in "3R":
        return HubEvent(said, EventMeaning.ROUTINE)
    if qualifier in "6P" and event.means == EventMeaning.CALL:
        return HubEvent(said, EventMeaning.ONGOING, event.alarm)
    return event


def _event(said: str, code: str, routine: re.Pattern[str]) -> HubEvent:
    if code in ALARM_OF:
        return HubEvent(said, EventMeaning.CALL, ALARM_OF[code])
    if code in LOW_BATTERY:
        return HubEvent(said, EventMeaning.BATTERY)
    if routine.fullmatch(code):
        return HubEvent(said, EventMeaning.ROUTINE)
    return HubEvent(said, EventMeaning.CALL, "other")


@dataclass(frozen=True)
class HubReport:
    frame: HubFrame
    has_key: bool
    now: datetime

    @cached_property
    def account(self) -> str:
        in_data = re.match(r"#(\w{1,16})\|", self.frame.data or "", re.ASCII)
        return self.frame.account or (in_data[1] if in_data else "")

    @cached_property
    def events(self) -> list[HubEvent]:
        return _events_in(self.frame.type, self.frame.data or "")

    @property
    def is_supported(self) -> bool:
        return self.frame.type in EVENT_TYPES | LINK_TESTS

    @property
    def is_stale(self) -> bool:
        sent_at = self.frame.sent_at
        is_recent = sent_at and self.now - MOST_BEHIND <= sent_at <= self.now + MOST_AHEAD
        return self.frame.is_encrypted and not is_recent

    @property
    def unverified_because(self) -> Facts:
        if self.frame.is_encrypted and self.frame.data is None:
            return fact("unverified_key")
        if self.is_stale:
            return fact("unverified_stale")
        return fact("unverified_plain") if self.has_key and not self.frame.is_encrypted else []

    @property
    def has_low_battery(self) -> bool:
        return any(event.means == EventMeaning.BATTERY for event in self.events)

    @cached_property
    def fix(self) -> Fix | None:
        found = filter(None, map(DEGREES.fullmatch, self.frame.blocks))
        by_axis = {each[0][0]: f"{int(each[1]) + float(each[3]) / 60}{each[2]}" for each in found}
        with suppress(KeyError, ValueError):
            point = values.latitude(by_axis["Y"]), values.longitude(by_axis["X"])
            return Fix(*point, None, self._sent_at or self.now) if any(point) else None
        return None

    @cached_property
    def call(self) -> HelpCall | None:
        """One for the frame, however many alarms it holds."""
        alarms = [e for e in self.events if e.means in {EventMeaning.CALL, EventMeaning.ONGOING}]
        if self.frame.type not in EVENT_TYPES or (self.events and not alarms):
            return None
        codes = values.text(", ".join(event.code for event in alarms))[:LONGEST_CODES]
        sorts = gravest_first(event.alarm or Kind.SOS for event in alarms)
        data = (self.frame.data or "").encode()
        signal = Signal(
            kind=Kind.FALL if NAMES_A_FALL.search(codes) else Kind.SOS,
            fix=self.fix,
            occurred_at=self._sent_at,
            is_timed_anew=True,
            event_id=f"{self.frame.sequence} {hashlib.sha256(data).hexdigest()[:16]}",
            alarm=sorts[0].alarm if sorts else "",
            also=[sort.name for sort in sorts[1:]],
            facts=(fact("hub_code", code=codes) if codes else fact("hub_unreadable"))
            + self.unverified_because,
        )
        return HelpCall(
            signal,
            tracker=self.account,
            identifier_type=IdentifierType.ACCOUNT,
            is_follow_up=bool(alarms) and all(e.means == EventMeaning.ONGOING for e in alarms),
        )

    @property
    def hub(self) -> str:
        """Its account, in the same form however that was spelled."""
        return bare(self.account)

    @property
    def _sent_at(self) -> datetime | None:
        with suppress(ValueError):
            return values.moment(self.frame.sent_at and self.frame.sent_at.isoformat())
        return None
