"""A sign of life, with whatever the device says of its battery and position."""

from datetime import timedelta

from django.db import transaction

from database import sql
from monitoring import technical_alerts
from monitoring.models import lock_device
from patients.devices import note_contact
from patients.models import Device
from patients.position import Fix
from tracks import calls
from tracks.facts import Facts
from tracks.models import Track

# Long enough for the battery to have been charged since.
LONG_AGO = timedelta(hours=12)

# What is made of a heartbeat rests on these. `clock` changes only with `last_seen_at`.
DECIDED_BY = ("last_seen_at", "located_at", "battery", "patient", "revoked_at")
NO_TROUBLE = "NOT EXISTS (SELECT 1 FROM monitoring_trouble WHERE device_id = %s)"
NO_ALERT = "NOT EXISTS (SELECT 1 FROM tracks_track WHERE patient_id = %s AND finished_at IS NULL)"


def hear(
    device: Device,
    *,
    battery: int | None = None,
    fix: Fix | None = None,
    farewell: Facts | None = None,
) -> Fix | None:
    """Returns the fix at its true time. `farewell` is why the device says that it will go quiet."""
    if not farewell:
        as_read = sql.still_as_now(device, DECIDED_BY)
        dated = device.dated(fix)
        changed = _note(device, battery, dated)
        if _store_if_routine(device, changed, as_read, has_fix=dated is not None):
            return dated
    with transaction.atomic():
        device = lock_device(device.pk)
        fix = device.dated(fix)
        sql.update(device, _note(device, battery, fix))
        if fix and device.patient_id:
            emergencies = Track.objects.open().emergencies().filter(patient=device.patient_id)
            for pk in emergencies.values_list("pk", flat=True):
                calls.locate(pk, fix, device)
        if farewell:
            technical_alerts.take_farewell(device, farewell)
    technical_alerts.review(device)
    return fix


def _note(device: Device, battery: int | None, fix: Fix | None) -> list[str]:
    if fix and battery is not None and _is_replayed(battery, fix, device):
        battery = None
    return note_contact(device, battery=battery, fix=fix)


def _store_if_routine(
    device: Device, changed: list[str], as_read: list[sql.Sql], *, has_fix: bool
) -> bool:
    """Nearly every heartbeat bears on no alert. It takes one statement, and a crash may lose it."""
    if technical_alerts.is_low(device.battery):
        return False
    conditions = [*as_read, sql.Sql(NO_TROUBLE, [device.pk])]
    if has_fix and device.patient_id:
        conditions.append(sql.Sql(NO_ALERT, [device.patient_id]))
    return sql.update_if(device, changed, conditions, durable=False)


def _is_replayed(battery: int, fix: Fix, device: Device) -> bool:
    """A replay comes with the level of its day. But indoors, today's level comes with an old fix.

    Batteries run down, so a lower level is taken for today's.
    """
    if device.located_at is None or device.battery is None or fix.at >= device.located_at:
        return False
    return battery > device.battery or device.located_at - fix.at > LONG_AGO
