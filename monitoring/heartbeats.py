"""A sign of life, with whatever the device says of its battery and position."""

from datetime import timedelta

from django.db import transaction

from monitoring import technical_alerts
from monitoring.locks import lock_device
from patients.devices import record_contact
from patients.models import Device
from patients.position import Fix
from tracks import wearer
from tracks.facts import Facts
from tracks.models import Track

# Long enough for the battery to have been charged since.
LONG_AGO = timedelta(hours=12)


def hear(
    device: Device,
    *,
    battery: int | None = None,
    fix: Fix | None = None,
    farewell: Facts | None = None,
) -> Fix | None:
    """Returns the fix at its true time. `farewell` is why the device says that it will go quiet."""
    with transaction.atomic():
        device = lock_device(device.pk)
        fix = device.dated(fix)
        if fix and battery is not None and _is_replayed(battery, fix, device):
            battery = None
        record_contact(device, battery=battery, fix=fix)
        if fix and device.patient_id:
            emergencies = Track.objects.open().emergencies().filter(patient=device.patient_id)
            for pk in emergencies.values_list("pk", flat=True):
                wearer.locate(pk, fix, device)
        if farewell:
            technical_alerts.take_farewell(device, farewell)
    technical_alerts.review(device)
    return fix


def _is_replayed(battery: int, fix: Fix, device: Device) -> bool:
    """A replay comes with the level of its day. But indoors, today's level comes with an old fix.

    Batteries run down, so a lower level is taken for today's.
    """
    if device.located_at is None or device.battery is None or fix.at >= device.located_at:
        return False
    return battery > device.battery or device.located_at - fix.at > LONG_AGO
