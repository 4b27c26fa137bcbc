"""A sign of life, with whatever the device says of its battery and position."""

from django.db import transaction
from django.db.models import Exists, OuterRef, Q

from monitoring import technical_alerts
from monitoring.locks import lock_device
from patients.devices import record_contact
from patients.models import Device
from patients.position import Fix
from tracks import wearer
from tracks.models import Message, Track


def hear(device: Device, *, battery: int | None = None, fix: Fix | None = None) -> None:
    with transaction.atomic():
        device = lock_device(device.pk)
        if fix and device.located_at and fix.at < device.located_at:
            # A replayed position comes with the battery of its day.
            battery = None
        record_contact(device, battery=battery, fix=fix)
        if fix and not device.gateway:
            _move_open_emergency(device, fix)
    technical_alerts.review(device)


def _move_open_emergency(device: Device, fix: Fix) -> None:
    # A phone left at home must not draw the crew away from the pendant that called.
    calls = Message.objects.filter(track=OuterRef("pk"), device__isnull=False)
    follows_it = Q(Exists(calls.filter(device=device))) | ~Q(Exists(calls)) | Q(located_at=None)
    emergencies = Track.objects.open().emergencies().filter(follows_it, patient=device.patient)
    for pk in emergencies.values_list("pk", flat=True):
        wearer.locate(pk, fix)
