from datetime import timedelta

from django.core.cache import cache
from django.utils import timezone

from monitoring import heartbeats
from operations.health import storage
from patients.models import Device
from patients.position import Fix
from tests.factories import client_for, make_alert, make_device
from tests.queries import queries_of
from tracks import calls, intake
from tracks.models import Track

HERE = {"latitude": 48.2, "longitude": 16.3, "accuracy": 9}


def beat(device, **fields):
    reply = client_for(device).post("/api/heartbeat", fields)
    device.refresh_from_db()
    return reply


def test_a_heartbeat_keeps_last_seen_battery_and_fix_and_raises_nothing(device, clock):
    assert beat(device, battery=64, **HERE).json()["warnings"] == []
    assert (device.last_seen_at, device.battery) == (timezone.now(), 64)
    assert device.fix == Fix(48.2, 16.3, 9, timezone.now())
    assert not Track.objects.exists()


def test_bad_values_are_left_out_and_erase_nothing(device):
    beat(device, battery=64, **HERE)
    reply = beat(device, battery="full", latitude=0, longitude=0)
    assert (reply.status_code, len(reply.json()["warnings"])) == (200, 2)
    assert (device.battery, device.latitude) == (64, 48.2)


def test_a_replayed_position_replaces_neither_fix_nor_battery(device):
    beat(device, battery=64, **HERE)
    yesterday = timezone.now() - timedelta(days=1)
    beat(device, battery=3, latitude=1, longitude=1, occurred_at=yesterday.isoformat())
    assert (device.battery, device.latitude) == (64, 48.2)


def test_an_open_alert_follows_the_device_that_called_and_not_one_left_at_home(device):
    alert = make_alert(device, fix=Fix(1, 1, None, timezone.now()))
    beat(make_device(device.patient), latitude=2, longitude=2)
    alert.refresh_from_db()
    assert alert.latitude == 1
    beat(device, **HERE)
    alert.refresh_from_db()
    assert (alert.latitude, alert.count) == (48.2, 1)


def test_an_alert_from_staff_follows_any_device_only_until_one_calls(device, operator):
    at_home = make_device(device.patient)
    calls.raise_for_patient(device.patient_id, intake.Signal(), by=operator)
    for latitude in (1, 2):
        beat(at_home, latitude=latitude, longitude=1)
    assert Track.objects.get().latitude == 2
    make_alert(device, fix=Fix(3, 1, None, timezone.now()))
    beat(at_home, latitude=4, longitude=1)
    assert Track.objects.get().latitude == 3


def test_a_low_level_counts_though_its_fix_is_older_and_a_replayed_high_one_does_not(device):
    beat(device, battery=64, **HERE)
    earlier = {"latitude": 1, "longitude": 1, "time": str(timezone.now() - timedelta(hours=2))}
    beat(device, battery=4, **earlier)
    beat(device, battery=70, **earlier)
    assert (device.battery, device.latitude) == (4, 48.2)
    assert Track.objects.open().get().kind == "low_battery"


def test_a_heartbeats_queries_do_not_grow_with_the_devices(device):
    client = client_for(device)
    first = queries_of(lambda: client.post("/api/heartbeat", {"battery": 64, **HERE}))
    for _ in range(5):
        beat(make_device(device.patient), **HERE)
    later = queries_of(lambda: client.post("/api/heartbeat", {"battery": 63, **HERE}))
    assert len(later) == len(first) > 0


def test_a_heartbeat_that_was_overtaken_does_not_put_the_older_fix_back(device, clock):
    as_first_read = Device.objects.get()
    beat(device, **HERE)
    heartbeats.hear(as_first_read, fix=Fix(1, 1, None, timezone.now() - timedelta(hours=1)))
    assert Device.objects.get().latitude == 48.2


def test_many_devices_do_not_make_a_process_forget_its_health(patient):
    cache.set(storage.LAST_CAUSE, "It is full.", timeout=None)
    for _ in range(301):
        client_for(make_device(patient)).post("/api/heartbeat")
    assert storage.storing_is_failing()
