"""Noticing a device whose alerts keep ending as false alarms. Only staff change the device."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import timedelta

from django.db.models import Exists, F, OuterRef, Q
from django.utils import timezone

from monitoring.models import Impact
from patients.models import Patient
from tracks.terms import ORDINARY_CALLS, Outcome

PERIOD = timedelta(days=30)
LATEST_COUNTED = 10
FEWEST_FALSE = 3


@dataclass(frozen=True)
class FalseAlarms:
    count: int
    out_of: int
    are_from_detector: bool
    """If not, the device raised most of them itself, and MAS's sensitivity does not affect them."""


def false_alarms(patient: Patient) -> dict[int, FalseAlarms]:
    """By device, for those whose latest emergencies were more often false alarms than not."""
    ended = (
        patient.tracks.emergencies()
        .filter(finished_at__gte=timezone.now() - PERIOD, device__isnull=False)
        .filter(Q(device__handed_on_at=None) | Q(created_at__gte=F("device__handed_on_at")))
        .exclude(outcome__in=[Outcome.DUPLICATE, *ORDINARY_CALLS])
        .annotate(was_detected=Exists(Impact.objects.filter(track=OuterRef("pk"))))
        .order_by("-id")
    )
    by_device = defaultdict(list)
    for device_id, outcome, was_detected in ended.values_list("device", "outcome", "was_detected"):
        by_device[device_id].append((outcome, was_detected))
    found = {}
    for device_id, endings in by_device.items():
        latest = endings[:LATEST_COUNTED]
        false = [was_detected for outcome, was_detected in latest if outcome == Outcome.FALSE_ALARM]
        if len(false) >= FEWEST_FALSE and 2 * len(false) > len(latest):
            found[device_id] = FalseAlarms(len(false), len(latest), 2 * sum(false) >= len(false))
    return found
