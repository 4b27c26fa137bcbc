import json
from datetime import UTC, datetime
from urllib.parse import urlencode, urlsplit

import pytest
from django.test import Client

from integrations.traccar.messages import kind_of
from tests.monitoring.wearables import EPOCH
from tracks import archive
from tracks.models import Track
from tracks.terms import Kind
from web.integrations import client_setups

FORM = "application/x-www-form-urlencoded; charset=UTF-8"


def post(body, content_type=FORM, query=""):
    client = Client(enforce_csrf_checks=True)
    return client.generic("POST", f"/api/traccar?{query}", body, content_type)


def as_form(token, at=EPOCH, lat=48.21, lon=16.37, **more):
    return urlencode({"id": token, "timestamp": at, "lat": lat, "lon": lon, "batt": 64.0, **more})


def old_android(token, **fields):
    return post("", "", as_form(token, accuracy=0.0, **fields))


def version_10(token, **fields):
    return post(as_form(token, accuracy=12.5, charge="false", **fields))


def location(at=EPOCH, lat=48.21, lon=16.37, level=0.64, **extras):
    return {
        "timestamp": f"{datetime.fromtimestamp(at, UTC):%FT%T}.000Z",
        "coords": {"latitude": lat, "longitude": lon, "accuracy": 12.5, "speed": -1},
        "battery": {"level": level, "is_charging": False},
        "activity": {"type": "still"},
        "extras": extras,
        "_": "&id=ignored",
    }


def version_9(token, **fields):
    return post(json.dumps({"device_id": token, "location": location(**fields)}), "text/json")


every_generation = pytest.mark.parametrize("send", [old_android, version_9, version_10])


@every_generation
def test_a_position_is_a_heartbeat(device, send):
    reply = send(device.token)
    assert (reply.status_code, reply.content) == (200, b"")
    device.refresh_from_db()
    assert (device.latitude, device.battery, device.located_at.timestamp()) == (48.21, 64, EPOCH)
    assert not Track.objects.exists()


@every_generation
def test_an_old_sos_is_raised_and_only_newer_positions_move_it(device, send):
    send(device.token, alarm="sos")
    send(device.token, at=EPOCH + 10, lat=49)
    send(device.token, at=EPOCH + 5, lat=50)
    alert = Track.objects.get()
    assert (alert.kind, alert.count, alert.latitude, alert.battery) == (Kind.SOS, 1, 49, 64)
    assert alert.messages.get().warnings == []


@every_generation
@pytest.mark.parametrize("where", [{"lat": 0, "lon": 0}, {"lat": "north"}])
def test_an_sos_without_a_usable_fix_is_raised(device, send, where):
    assert send(device.token, alarm="sos", **where).status_code == 200
    assert Track.objects.get().fix is None


@pytest.mark.parametrize(("send", "count"), [(old_android, 2), (version_9, 1), (version_10, 2)])
def test_the_same_sos_twice_is_a_retry_only_from_the_app_that_resends(device, send, count):
    send(device.token, alarm="sos")
    send(device.token, alarm="sos")
    assert Track.objects.get().count == count


@every_generation
def test_an_unknown_or_revoked_device_is_refused(device, send):
    archive.revoke_device(device, by=None)
    assert [send(token, alarm="sos").status_code for token in ("70415522", device.token)] == [
        401
    ] * 2
    assert not Track.objects.exists()


@pytest.mark.parametrize("rest", ["", "&notificationToken=abc", "&lat=x&timestamp=y&batt=-5"])
def test_a_message_with_nothing_usable_lets_the_queue_move_on(device, rest):
    assert post(f"id={device.token}{rest}").status_code == 200
    device.refresh_from_db()
    assert device.last_seen_at


def test_an_unknown_battery_is_not_a_flat_one(device):
    version_9(device.token, level=-1)
    device.refresh_from_db()
    assert device.battery is None


def test_the_other_spellings_of_traccars_own_decoder_are_read(device):
    query = {"deviceid": device.token, "location": "48.2,16.3", "timestamp": EPOCH * 1000}
    assert Client().get("/api/traccar/", query | {"alarm": "sos"}).status_code == 200
    assert Track.objects.get().longitude == 16.3


@pytest.mark.parametrize("queued", [{"alarm": "sos"}, [location(), location(alarm="sos")]])
def test_an_sos_is_found_wherever_the_json_has_it(device, queued):
    post(json.dumps({"device_id": device.token, "location": queued}))
    assert Track.objects.get().kind == Kind.SOS


def test_an_sos_at_the_head_of_a_long_queue_is_raised(device, monkeypatch):
    monkeypatch.setattr("integrations.traccar.client.MOST_LOCATIONS", 2)
    queue = [location(alarm="sos"), *(location(at=EPOCH + n, lat=n) for n in range(1, 5))]
    post(json.dumps({"device_id": device.token, "location": queue}))
    assert Track.objects.values_list("kind", "latitude").get() == (Kind.SOS, 4)


def test_an_sos_in_broken_json_is_raised(device):
    whole = json.dumps({"device_id": device.token, "location": location(alarm="sos")})
    assert post(whole[:-10]).status_code == 200
    assert "left out" in Track.objects.get().messages.get().shown_warnings[0]


def test_the_set_up_code_leads_to_this_route(device):
    url = urlsplit(client_setups(device.token)[0].url)
    assert Client().post(f"{url.path}?{url.query}&alarm=sos").status_code == 200
    assert Track.objects.get().device == device


@pytest.mark.parametrize(
    ("alarm", "kind"),
    [
        ("SOS", Kind.SOS),
        ("general", Kind.SOS),
        (True, Kind.SOS),
        ("lowBattery, fallDown", Kind.FALL),
        ("overspeed,lowPower", Kind.LOW_BATTERY),
        ("geofenceExit", None),
        ("false", None),
        (None, None),
    ],
)
def test_an_alarm_is_a_call_for_help_unless_it_is_known_not_to_be(alarm, kind):
    assert kind_of(alarm) == kind
