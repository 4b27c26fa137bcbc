"""Counting a period's alerts. docs/reports.md defines each figure."""

from collections import Counter
from dataclasses import dataclass
from datetime import date, datetime
from typing import Any

from django.utils import timezone

from desk.reports.period import Period
from escalation.standard import STANDARD
from tracks.models import Track
from tracks.terms import EMERGENCY_KINDS, Ending, Kind, Outcome

# A month at a time, so that a long period does not hold all its rows at once.
DAYS_A_QUERY = 31
NOT_A_FALL = {Outcome.FALSE_ALARM, Outcome.DUPLICATE}
COLUMNS = [
    "id",
    "created_at",
    "kind",
    "ward",
    "outcome",
    "ending",
    "patient_id",
    "device_id",
    "responded_at",
    "dispatch__arrived_at",
]


@dataclass
class Target:
    """One line of the standard, and how the period did against it."""

    seconds: int
    standard: float
    answered: int = 0
    out_of: int = 0

    @property
    def percent(self) -> float | None:
        # Rounded down, so that 97.46 never reads as the 97.5 that it missed.
        return 1000 * self.answered // self.out_of / 10 if self.out_of else None

    @property
    def standard_percent(self) -> float:
        return round(100 * self.standard, 1)

    @property
    def is_met(self) -> bool:
        return self.out_of > 0 and self.answered / self.out_of >= self.standard


class Figures:
    """One pass over the rows, in Python: the same on both databases, and right in any time zone.

    The counters by day, hour and ward are keyed by that and whether the alert is an emergency.
    """

    def __init__(self, period: Period) -> None:
        self.period = period
        self.by_day: Counter[tuple[date, bool]] = Counter()
        self.by_hour: Counter[tuple[int, bool]] = Counter()
        self.by_ward: Counter[tuple[str, bool]] = Counter()
        self.by_outcome: Counter[tuple[str, bool]] = Counter()
        self.by_kind: Counter[str] = Counter()
        self.seconds_to_respond: list[float] = []
        self.seconds_to_arrive: list[float] = []
        self.targets = [Target(seconds, share) for seconds, share in STANDARD.items()]
        self.emergencies_by_device: Counter[int] = Counter()
        self.false_alarms_by_device: Counter[int] = Counter()
        self.falls_by_patient: Counter[int] = Counter()
        self.latest_fall: dict[int, datetime] = {}
        self.stand_downs: list[tuple[int, datetime, str]] = []

        self._now, self._zone = timezone.now(), timezone.get_current_timezone()
        for start, end in period.spans(DAYS_A_QUERY):
            alerts = Track.objects.filter(created_at__gte=start, created_at__lt=end)
            rows = alerts.exclude(kind=Kind.TEST).order_by("created_at")
            for alert in rows.values_list(*COLUMNS, named=True):
                self._count(alert)
        self.seconds_to_respond.sort()
        self.seconds_to_arrive.sort()

    @property
    def alerts(self) -> int:
        return self.by_kind.total()

    @property
    def emergencies(self) -> int:
        return sum(self.by_kind[kind] for kind in EMERGENCY_KINDS)

    @property
    def unanswered(self) -> int:
        return self.emergencies - len(self.seconds_to_respond)

    @property
    def false_alarms(self) -> int:
        return self.by_outcome[Outcome.FALSE_ALARM, True]

    def _count(self, alert: Any) -> None:
        local, is_emergency = alert.created_at.astimezone(self._zone), alert.kind in EMERGENCY_KINDS
        self.by_day[local.date(), is_emergency] += 1
        self.by_hour[local.hour, is_emergency] += 1
        self.by_ward[alert.ward, is_emergency] += 1
        self.by_outcome[alert.outcome, is_emergency] += 1
        self.by_kind[alert.kind] += 1
        if is_emergency:
            self._time(alert)
            self._attribute(alert)

    def _time(self, alert: Any) -> None:
        wait = _seconds(alert.created_at, alert.responded_at or self._now)
        if alert.responded_at:
            self.seconds_to_respond.append(wait)
        if alert.dispatch__arrived_at:
            self.seconds_to_arrive.append(_seconds(alert.created_at, alert.dispatch__arrived_at))
        for target in self.targets:
            is_in_time = wait <= target.seconds
            # Only an alert that can still be answered in time is left out.
            if alert.responded_at or not is_in_time:
                target.out_of += 1
                target.answered += is_in_time

    def _attribute(self, alert: Any) -> None:
        if alert.device_id:
            self.emergencies_by_device[alert.device_id] += 1
            if alert.outcome == Outcome.FALSE_ALARM:
                self.false_alarms_by_device[alert.device_id] += 1
        if alert.ending == Ending.STOOD_DOWN:
            self.stand_downs.append((alert.id, alert.created_at, alert.outcome))
        is_fall = alert.kind == Kind.FALL or alert.outcome == Outcome.FELL_UNHURT
        if is_fall and alert.patient_id and alert.outcome not in NOT_A_FALL:
            self.falls_by_patient[alert.patient_id] += 1
            self.latest_fall[alert.patient_id] = alert.created_at


def _seconds(start: datetime, end: datetime) -> float:
    # Two nodes' clocks may differ by a little.
    return max(0.0, (end - start).total_seconds())
