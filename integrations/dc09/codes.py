"""What the events in a frame mean, in SIA's codes or Contact ID's. An unknown one is an alarm."""

import re
from dataclasses import dataclass
from enum import Enum, auto

from tracks.terms import Alarm


class EventMeaning(Enum):
    CALL = auto()
    STILL_SO = auto()
    BATTERY = auto()
    ROUTINE = auto()


@dataclass(frozen=True)
class HubEvent:
    code: str
    """As it was sent, with its zone and any words."""
    means: EventMeaning
    alarm: str = ""
    """Empty for a person's own call."""


ALARMS = {
    "": "MA QA PA HA 100 101 120 121 122 123 124 125",
    Alarm.FIRE: "FA FM SA 110 111 112 113 114 115 116 117 118",
    Alarm.GAS: "GA 151",
    Alarm.CARBON_MONOXIDE: "162",
    Alarm.WATER: "WA 154",
    Alarm.HEAT: "KA 158",
    Alarm.COLD: "ZA 159",
    Alarm.INACTIVITY: "NA 102 641",
    Alarm.BURGLARY: "BA BM BV 130 131 132 133 134 135 136 138 139",
    Alarm.TAMPER: "TA 137 144 145",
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


def events_in(frame_type: str, data: str) -> list[HubEvent]:
    """None of them if it cannot be read."""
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
        return HubEvent(said, EventMeaning.STILL_SO, event.alarm)
    return event


def _event(said: str, code: str, routine: re.Pattern[str]) -> HubEvent:
    if code in ALARM_OF:
        return HubEvent(said, EventMeaning.CALL, ALARM_OF[code])
    if code in LOW_BATTERY:
        return HubEvent(said, EventMeaning.BATTERY)
    if routine.fullmatch(code):
        return HubEvent(said, EventMeaning.ROUTINE)
    return HubEvent(said, EventMeaning.CALL, Alarm.OTHER)
