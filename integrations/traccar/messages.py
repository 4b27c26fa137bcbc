"""What Traccar's app and Traccar's server have in common: their alarms, and bodies that break."""

import logging
import re

from django.http import HttpRequest

from integrations.adapters import as_text
from tracks.facts import Facts, fact
from tracks.terms import Kind
from web.lenient.body import Fields, Unreadable, parse, read_body

logger = logging.getLogger(__name__)

LARGEST_MESSAGE = 1024 * 1024

KINDS = {
    "falldown": Kind.FALL,
    "fall": Kind.FALL,
    "sos": Kind.SOS,
    "lowbattery": Kind.LOW_BATTERY,
    "lowpower": Kind.LOW_BATTERY,
}
# Any other alarm counts as a call for help. Some pendants' buttons send "general".
ROUTINE = {
    "", "0", "false", "none", "null",
    "bonnet", "door", "fatiguedriving", "fault", "footbrake", "fuelleak", "geofence",
    "geofenceenter", "geofenceexit", "gpsantennacut", "hardacceleration", "hardbraking",
    "hardcornering", "highrpm", "idle", "jamming", "lanechange", "lock", "lowspeed", "movement",
    "overspeed", "parking", "powercut", "poweroff", "poweron", "powerrestored", "removing",
    "tampering", "temperature", "tow", "unlock", "vibration",
}  # fmt: skip
SHUTDOWN_REASONS = {"poweroff": "powered_off", "removing": "taken_off"}
GRAVEST_FIRST = (Kind.FALL, Kind.SOS, Kind.LOW_BATTERY)

_WHO_AND_WHAT = re.compile(rb'"(device_id|uniqueId|type|alarm)"\s*:\s*"([\w,.:-]{1,200})')


def kind_of(alarm: object) -> Kind | None:
    """The gravest of the alarms in a comma list. None if it is neither a call nor the battery."""
    names = _names(alarm) - ROUTINE
    return min((KINDS.get(name, Kind.SOS) for name in names), key=GRAVEST_FIRST.index, default=None)


def shutdown_reason_in(alarm: object) -> Facts:
    """Why the device says that it can no longer call for help, if it does."""
    return [
        each
        for name in SHUTDOWN_REASONS
        if name in _names(alarm)
        for each in fact(SHUTDOWN_REASONS[name])
    ]


def _names(alarm: object) -> set[str]:
    if not alarm:
        return set()
    spelled = ",".join(map(as_text, alarm)) if isinstance(alarm, list) else as_text(alarm) or "sos"
    return set(re.sub(r"[\s_-]", "", spelled).lower().split(","))


def read_message(request: HttpRequest) -> tuple[Fields, Facts]:
    """The body's fields and no warnings or, if it is broken, whatever still says who and what."""
    body = b""
    try:
        body = read_body(request, LARGEST_MESSAGE)
        return parse(body), []
    except Unreadable as error:
        logger.warning("A message from Traccar cannot be read: %s.", str(error))
        salvaged = {
            name.decode(): text.decode() for name, text in _WHO_AND_WHAT.findall(body)[::-1]
        }
        return salvaged, fact("most_left_out", cause=error.facts)
