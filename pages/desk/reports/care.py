"""How quickly help came and what was found, for a ward, a shift or the whole report."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

from django.conf import settings

from tracks.falls import LONG_LIE, credible_delay, is_real_fall


@dataclass
class Care:
    emergencies: int = 0
    seconds_until_going: list[float] = field(default_factory=list)
    seconds_until_there: list[float] = field(default_factory=list)
    falls_by_injury: Counter[str | None] = field(default_factory=Counter)
    """None is not assessed."""
    head_injuries: int = 0
    minutes_on_floor: list[float] = field(default_factory=list)

    @property
    def long_lies(self) -> int:
        limit = LONG_LIE.total_seconds() / 60
        return sum(minutes >= limit for minutes in self.minutes_on_floor)

    def count(
        self, alert: Any, responder_going: float | None, responder_there: float | None
    ) -> None:
        """An emergency, as a row of `figures.COLUMNS`."""
        self.emergencies += 1
        going = _first(alert.to_go, responder_going)
        there = _first(alert.to_arrive, responder_there)
        self.seconds_until_going += [] if going is None else [going]
        self.seconds_until_there += [] if there is None else [there]
        # An SOS that staff assessed was a fall too.
        if alert.assessment__injury or is_real_fall(alert.kind, alert.outcome):
            self.falls_by_injury[alert.assessment__injury] += 1
            self.head_injuries += bool(alert.assessment__head_injury)
            if alert.assessment__minutes_on_floor is not None:
                self.minutes_on_floor.append(alert.assessment__minutes_on_floor)
            elif alert.to_arrive is not None:
                seconds = credible_delay(-alert.to_impact) + alert.to_arrive
                self.minutes_on_floor.append(seconds / 60)

    def add(self, other: "Care") -> None:
        for name, value in vars(other).items():
            setattr(self, name, getattr(self, name) + value)


def shift_of(hour: int) -> int:
    """The hour at which it began."""
    starts: list[int] = settings.MAS_SHIFT_HOURS
    return max((start for start in starts if start <= hour), default=starts[-1])


def shift_names() -> dict[int, str]:
    starts = settings.MAS_SHIFT_HOURS
    ends = [*starts[1:], starts[0]]
    return {a: f"{a:02}:00\N{EN DASH}{b:02}:00" for a, b in zip(starts, ends, strict=True)}


def _first(one: float | None, other: float | None) -> float | None:
    return one if other is None else other if one is None else min(one, other)
