"""What the change-of-shift page lists."""

from dataclasses import dataclass
from datetime import timedelta
from typing import Any, NamedTuple

from django.conf import settings
from django.db.models import BooleanField, Exists, ExpressionWrapper, OuterRef, Q, QuerySet
from django.utils import timezone
from django.utils.translation import gettext as _

from monitoring.models import Trouble
from monitoring.technical_alerts import is_low
from pages.desk.alert_status import progress_of
from patients.models import Device
from patients.scopes import Scope
from tracks.falls import REAL_FALL, TimeOnFloor, time_on_floor
from tracks.models import Track, TrackQuerySet
from tracks.place import Place, place_of
from tracks.terms import Kind, Outcome

SHIFT = timedelta(hours=12)
ASSESS_WITHIN = timedelta(days=7)
TEST_EVERY = timedelta(days=31)
MOST_ROWS = 200


class AlertLine(NamedTuple):
    track: Track
    place: Place
    progress: str
    on_floor: TimeOnFloor | None


class DeviceLine(NamedTuple):
    device: Device
    faults: list[str]


@dataclass(frozen=True)
class SheetList:
    lines: list[Any]
    is_cut_short: bool

    @classmethod
    def of(cls, lines: list[Any]) -> "SheetList":
        return cls(lines[:MOST_ROWS], len(lines) > MOST_ROWS)


class ShiftSheet:
    def __init__(self, scope: Scope | None) -> None:
        self.made_at = now = timezone.now()
        tracks = Track.objects.within(scope, with_glimpses=False)
        falls = tracks.filter(REAL_FALL).order_by("-created_at")
        finished = falls.filter(finished_at__gt=now - ASSESS_WITHIN)
        opened = Track.objects.open_within(scope).order_by("created_at")
        self.emergencies = _alerts(opened.emergencies())
        self.notices = _alerts(
            opened.open_of_kinds([Kind.LOST_CONTACT, Kind.LOW_BATTERY, Kind.TEST])
        )
        self.falls = _alerts(falls.filter(created_at__gt=now - SHIFT))
        self.to_assess = _alerts(
            finished.filter(assessment=None).exclude(outcome=Outcome.NOT_FOUND)
        )
        self.devices = _devices(Device.objects.within(scope))

    @property
    def patient_ids(self) -> list[int | None]:
        lists = self.emergencies, self.notices, self.falls, self.to_assess
        of_alerts = [line.track.patient_id for each in lists for line in each.lines]
        return of_alerts + [line.device.patient_id for line in self.devices.lines]


def _alerts(tracks: TrackQuerySet) -> SheetList:
    found = tracks.select_related("patient", "owner", "dispatch__ambulance", "assessment")
    return SheetList.of(
        [
            AlertLine(t, place_of(t), progress_of(t), time_on_floor(t))
            for t in found[: MOST_ROWS + 1]
        ]
    )


def _devices(devices: QuerySet[Device]) -> SheetList:
    """Those that may not call for help come before those that only want testing."""
    month_ago = timezone.now() - TEST_EVERY
    tests = Track.objects.filter(kind=Kind.TEST, created_at__gt=month_ago, device__isnull=False)
    is_untested = Q(gateway=False, created_at__lt=month_ago) & ~Q(pk__in=tests.values("device"))
    in_use = devices.filter(revoked_at=None, patient__deleted_at=None).annotate(
        is_silent=Exists(Trouble.objects.filter(device=OuterRef("pk"), kind=Kind.LOST_CONTACT)),
        is_untested=ExpressionWrapper(is_untested, BooleanField()),
    )
    is_unwell = (
        Q(is_silent=True) | Q(last_seen_at=None) | Q(battery__lte=settings.MAS_LOW_BATTERY_PERCENT)
    )
    ordered = in_use.select_related("patient").order_by("patient__ward", "patient__sort_name", "pk")
    unwell = list(ordered.filter(is_unwell)[: MOST_ROWS + 1])
    untested = [d for d in ordered.filter(is_untested)[: MOST_ROWS + 1] if d not in unwell]
    return SheetList.of([DeviceLine(device, _faults(device)) for device in unwell + untested])


def _faults(device: Any) -> list[str]:
    faults = {
        _("Never connected: is it switched on?"): device.last_seen_at is None,
        _("Not reporting"): device.is_silent,
        _("Battery %(percent)s%%") % {"percent": device.battery}: is_low(device.battery),
        _("Not tested for a month"): device.is_untested,
    }
    return [words for words, is_there in faults.items() if is_there]
