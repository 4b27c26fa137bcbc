"""What a frame reports: its calls for help, and how far to believe it. It takes no database."""

import hashlib
import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property

from integrations.dc09.codes import EventMeaning, HubEvent, events_in
from integrations.dc09.frames import HubFrame
from patients.identifiers import IdentifierType, bare
from patients.position import Fix
from tracks.calls import HelpCall
from tracks.facts import Facts, fact
from tracks.intake import Signal
from tracks.terms import Alarm, Kind
from web.lenient import values

EVENT_TYPES = {"SIA-DCS", "ADM-CID"}
LINK_TESTS = {"NULL", "XNM"}
MOST_BEHIND, MOST_AHEAD = timedelta(seconds=40), timedelta(seconds=20)
LONGEST_CODES = 300
# No code means a fall, but a hub may name its sensor.
NAMES_A_FALL = re.compile(r"[\^'][^^']*\bfall\b", re.IGNORECASE)
DEGREES = re.compile(r"[XY](\d{1,3})([NSEW])(\d{1,2}(?:\.\d+)?)")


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
        return events_in(self.frame.type, self.frame.data or "")

    @property
    def is_supported(self) -> bool:
        return self.frame.type in EVENT_TYPES | LINK_TESTS

    @property
    def is_stale(self) -> bool:
        sent_at = self.frame.sent_at
        is_recent = sent_at and self.now - MOST_BEHIND <= sent_at <= self.now + MOST_AHEAD
        return self.frame.is_encrypted and not is_recent

    @property
    def doubt(self) -> Facts:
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
        alarms = [e for e in self.events if e.means in {EventMeaning.CALL, EventMeaning.STILL_SO}]
        if self.frame.type not in EVENT_TYPES or (self.events and not alarms):
            return None
        codes = values.text(", ".join(event.code for event in alarms))[:LONGEST_CODES]
        names = [name for name in Alarm if any(event.alarm == name for event in alarms)]
        named = [each for name in names for each in fact("alarm", alarm=name)]
        data = (self.frame.data or "").encode()
        signal = Signal(
            kind=Kind.FALL if NAMES_A_FALL.search(codes) else Kind.SOS,
            fix=self.fix,
            occurred_at=self._sent_at,
            is_timed_anew=True,
            event_id=f"{self.frame.sequence} {hashlib.sha256(data).hexdigest()[:16]}",
            alarm=names[0] if names else "",
            facts=named
            + (fact("hub_code", code=codes) if codes else fact("hub_unreadable"))
            + self.doubt,
        )
        return HelpCall(
            signal,
            tracker=self.account,
            identifier_type=IdentifierType.ACCOUNT,
            is_follow_up=bool(alarms) and all(e.means == EventMeaning.STILL_SO for e in alarms),
        )

    @property
    def hub(self) -> str:
        """The same however its account is spelled."""
        return bare(self.account)

    @property
    def _sent_at(self) -> datetime | None:
        with suppress(ValueError):
            return values.moment(self.frame.sent_at and self.frame.sent_at.isoformat())
        return None
