"""The sorts of call, and what each needs. Every screen, page and report reads this one table.

An alert's `kind` and `alarm` give its sort. A new sort of alarm is one more row.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import StrEnum

from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy
from django_stubs_ext import StrOrPromise

from tracks.terms import EMERGENCY_KINDS, Kind, Team


class Sound(StrEnum):
    """As `static/shared/sound.js` names them."""

    HIGH = "high"
    CARE = "care"
    MEDIUM = "medium"
    LOW = "low"


@dataclass(frozen=True)
class Sort:
    kind: Kind
    alarm: str
    """Empty if the kind says it all."""
    priority: int
    """1 is the gravest."""
    heading: StrOrPromise
    sound: Sound
    team: Team | None = None
    """Who is sent first to someone at home."""
    advice: StrOrPromise = ""
    """For the operator."""

    @property
    def name(self) -> str:
        return self.alarm or self.kind.value

    @property
    def is_from_a_person(self) -> bool:
        return self.kind in EMERGENCY_KINDS and not self.alarm

    @property
    def is_dangerous(self) -> bool:
        """Whoever goes may be in danger too, and the patient's word is not enough to end it."""
        return self.priority == 1

    def first_team(self, *, on_a_ward: bool) -> Team | None:
        return Team.WARD if on_a_ward and self.team and not self.is_dangerous else self.team


def _of_kind(kind: Kind, priority: int, sound: Sound, advice: StrOrPromise = "") -> Sort:
    team = Team.AMBULANCE if kind in EMERGENCY_KINDS else None
    return Sort(kind, "", priority, kind.label, sound, team, advice)


def _alarm(
    alarm: str, priority: int, heading: StrOrPromise, team: Team, advice: StrOrPromise
) -> Sort:
    return Sort(Kind.SOS, alarm, priority, heading, Sound.HIGH, team, advice)


def _fault(alarm: str, heading: StrOrPromise, advice: StrOrPromise) -> Sort:
    return Sort(Kind.FAULT, alarm, 4, heading, Sound.MEDIUM, None, advice)


_GET_OUT = _("Tell everyone there to get out and stay out. Nobody but the fire service goes in.")

# The gravest first. Within a priority the earlier row wins, so a person comes before a sensor.
_TABLE = (
    _alarm("fire", 1, pgettext_lazy("sort of call", "Fire"), Team.FIRE, _GET_OUT),
    _alarm(
        "gas", 1, pgettext_lazy("sort of call", "Gas"), Team.FIRE,
        _("Tell everyone there to get out, with no flame and without touching a switch."),
    ),
    _alarm(
        "carbon_monoxide", 1, pgettext_lazy("sort of call", "Carbon monoxide"), Team.FIRE,
        _("Tell everyone there to go out into fresh air, even if they feel well."),
    ),
    _alarm("heat", 1, pgettext_lazy("sort of call", "Heat"), Team.FIRE, _GET_OUT),
    _of_kind(Kind.FALL, 2, Sound.HIGH),
    _of_kind(Kind.SOS, 2, Sound.HIGH),
    _alarm(
        "inactivity", 2, pgettext_lazy("sort of call", "No movement"), Team.AMBULANCE,
        _("Nobody has moved for a long time. They may be unable to call."),
    ),
    _alarm(
        "other", 2, pgettext_lazy("sort of call", "Unknown alarm"), Team.AMBULANCE,
        _("MAS does not know this alarm. Treat it as a call for help."),
    ),
    _alarm(
        "cold", 3, pgettext_lazy("sort of call", "Cold"), Team.RESPONDER,
        _("The home is too cold. Ask about the heating, and whether they are drowsy or confused."),
    ),
    _alarm(
        "water", 3, pgettext_lazy("sort of call", "Flood"), Team.RESPONDER,
        _("Tell them to keep off the wet floor, and away from anything electric."),
    ),
    _alarm(
        "burglary", 3, pgettext_lazy("sort of call", "Intruder"), Team.RESPONDER,
        _("If someone may have broken in, send the police. Nobody should confront them."),
    ),
    _alarm(
        "tamper", 3, pgettext_lazy("sort of call", "Tamper"), Team.RESPONDER,
        _("A device has been opened or moved. Have someone check that it still works."),
    ),
    _of_kind(Kind.NURSE_CALL, 3, Sound.CARE, _("Go to the patient, or ask what they need.")),
    _of_kind(Kind.BED_EXIT, 3, Sound.CARE, _("Go to the patient now. They may fall.")),
    _of_kind(Kind.LEFT_HOME, 3, Sound.CARE, _("Call the patient, and find out where they are.")),
    _fault(
        "mains", pgettext_lazy("sort of call", "Mains off"),
        _("The hub is on its battery, and cannot call once that is flat. Ask about the power."),
    ),
    _fault(
        "radio", pgettext_lazy("sort of call", "Radio fault"),
        _("The hub may not hear a pendant or a sensor. Check on the patient."),
    ),
    _fault(
        "sensor", pgettext_lazy("sort of call", "Sensor fault"),
        _("A sensor or a door needs attention. Have someone check it."),
    ),
    _of_kind(Kind.FAULT, 4, Sound.MEDIUM, _("The device has a fault. Have someone check it.")),
    _of_kind(
        Kind.LOST_CONTACT, 4, Sound.MEDIUM,
        _("The device has stopped reporting. Check on the patient."),
    ),
    _of_kind(
        Kind.LOW_BATTERY, 4, Sound.MEDIUM,
        _("The battery is low. Ask someone to charge the device."),
    ),
    _of_kind(Kind.FOLLOW_UP, 4, Sound.LOW, _("Call the patient, and ask how they are.")),
    _of_kind(Kind.TEST, 4, Sound.LOW, _("The test has arrived, so the device works.")),
)  # fmt: skip
SORTS = {sort.name: sort for sort in _TABLE}
_RANK = {name: rank for rank, name in enumerate(SORTS)}


def alarm_choices() -> list[tuple[str, StrOrPromise]]:
    return [(sort.alarm, sort.heading) for sort in _TABLE if sort.alarm]


def gravest_first(names: Iterable[str]) -> list[Sort]:
    return [SORTS[name] for name in sorted(set(names), key=_RANK.__getitem__)]


def sorts_of(kind: str, alarm: str, also: Iterable[str] = ()) -> list[Sort]:
    """What one message, or one alert, is about. An alarm that does not fit its kind is left out."""
    family = Kind.SOS if kind == Kind.FALL else kind
    alarms = [alarm] if alarm in SORTS and SORTS[alarm].kind == family else []
    if kind not in EMERGENCY_KINDS:
        return gravest_first(alarms or [kind])
    # A fall stays a fall, whatever else came with it.
    return gravest_first([*alarms, *also, *([kind] if kind == Kind.FALL or not alarms else [])])
