import json

import pytest

from monitoring import technical_alerts
from tests.factories import client_for, make_device
from tracks import archive
from tracks.models import Track
from tracks.terms import Kind

IMEI = "860000000000017"


@pytest.fixture
def pendant(patient):
    return make_device(patient, identifier=IMEI)


def event(alarm=None, kind="alarm", unique_id=IMEI, number=912, battery=64, **position):
    return {
        "event": {
            "id": number,
            "type": kind,
            "eventTime": "2026-03-04T09:15:00.000+00:00",
            "deviceId": 7,
            "attributes": {"alarm": alarm} if alarm else {},
        },
        "device": {"id": 7, "uniqueId": unique_id, "name": "Pendant 17"},
        "position": {
            "fixTime": "2026-03-04T08:00:00.000+00:00",
            "latitude": 48.21,
            "longitude": 16.37,
            "accuracy": 0.0,
            "attributes": {"alarm": "sos,lowBattery", "batteryLevel": battery},
            **position,
        },
    }


def forward(gateway, body):
    text = body if isinstance(body, str) else json.dumps(body)
    return client_for(gateway).post("/api/traccar/events", text, content_type="application/json")


@pytest.mark.parametrize(
    ("alarm", "kind"), [("sos", Kind.SOS), ("fallDown", Kind.FALL), ("lowBattery", "low_battery")]
)
def test_an_alarm_is_raised_once_for_the_pendants_patient(gateway, pendant, alarm, kind):
    assert [forward(gateway, event(alarm)).status_code for _ in range(2)] == [200, 200]
    alert = Track.objects.open().get()
    assert (alert.kind, alert.patient, alert.device) == (kind, pendant.patient, pendant)
    assert (alert.count, alert.battery) == (1, 64)


def test_the_alarm_and_its_fix_keep_their_own_times(gateway, pendant):
    forward(gateway, event("fallDown"))
    alert = Track.objects.get()
    assert (alert.occurred_at.hour, alert.located_at.hour, alert.accuracy) == (9, 8, None)


def test_an_alarm_with_no_fix_or_no_position_is_raised(gateway, pendant):
    forward(gateway, event("sos", latitude=0, longitude=0, fixTime="1980-01-06T00:00:00Z"))
    forward(gateway, {**event("sos", number=913), "position": None})
    alert = Track.objects.get()
    assert (alert.count, alert.fix) == (2, None)


def test_an_unknown_pendant_is_never_taken_for_a_patients_number(gateway, patient):
    forward(gateway, event("sos", unique_id=str(patient.pk)))
    forward(gateway, event("sos", unique_id=IMEI))
    alerts = set(Track.objects.values_list("patient", "sent_as"))
    assert alerts == {(None, str(patient.pk)), (None, IMEI)}


def test_an_event_without_an_id_goes_to_no_device_without_one(gateway, device):
    forward(gateway, event("sos", unique_id=None))
    assert Track.objects.get().patient is None


def test_an_unknown_pendants_battery_raises_one_alert(gateway):
    forward(gateway, event("lowBattery"))
    forward(gateway, event("lowBattery", number=913))
    assert Track.objects.get().sent_as == IMEI


def test_a_revoked_pendants_call_is_raised_without_a_patient_and_its_battery_is_not(
    gateway, pendant
):
    archive.revoke_device(pendant, by=None)
    forward(gateway, event("lowBattery"))
    forward(gateway, event("sos", number=913))
    assert Track.objects.values_list("kind", "patient").get() == (Kind.SOS, None)


def test_a_low_battery_clears_when_a_later_event_shows_it_charged(gateway, pendant):
    forward(gateway, event("lowBattery", battery=30))
    forward(gateway, event(kind="deviceMoving", battery=31))
    assert Track.objects.open().exists()
    forward(gateway, event(kind="deviceMoving", battery=90))
    assert not Track.objects.open().exists()


@pytest.mark.parametrize(
    ("body", "is_heard"),
    [
        (event(kind="geofenceExit"), True),
        (event("overspeed"), True),
        (event(kind="deviceOffline"), False),
    ],
)
def test_other_events_raise_nothing(gateway, pendant, body, is_heard):
    assert forward(gateway, body).status_code == 200
    pendant.refresh_from_db()
    assert (bool(pendant.last_seen_at), Track.objects.exists()) == (is_heard, False)


def test_a_broken_event_is_raised_unless_it_shows_that_it_was_no_alarm(gateway, pendant):
    forward(gateway, json.dumps(event(kind="deviceOnline"))[:-5])
    assert not Track.objects.exists()
    forward(gateway, json.dumps(event("fallDown"))[:-5])
    forward(gateway, "<html>")
    alerts = set(Track.objects.values_list("kind", "patient"))
    assert alerts == {(Kind.FALL, pendant.patient_id), (Kind.SOS, None)}


def test_only_a_gateway_may_forward(client, device, pendant):
    assert forward(device, event("sos")).status_code == 403
    assert client.post("/api/traccar/events", event("sos"), "application/json").status_code == 401
    assert not Track.objects.exists()


def with_its_position(alarm, second=0, **more):
    """An alarm as Traccar forwards it twice: as a position that has no id yet, and as an event."""
    times = dict.fromkeys(["serverTime", "deviceTime"], f"2026-03-04T09:15:{second:02}.000+00:00")
    both = event(alarm, number=900 + second, attributes={"alarm": alarm}, **times, **more)
    return [{"position": both["position"] | {"id": 0}, "device": both["device"]}, both]


@pytest.mark.parametrize("order", [1, -1])
def test_an_alarm_in_a_position_is_raised_once_even_if_its_event_comes_too(gateway, pendant, order):
    for count, second in enumerate([0, 30], 1):
        for body in with_its_position("sos", second)[::order]:
            forward(gateway, body)
            assert Track.objects.get().count == count


def test_two_events_on_one_position_are_two_calls(gateway, pendant):
    for number in (1, 2):
        forward(gateway, event("sos", number=number))
    assert Track.objects.get().count == 2


@pytest.mark.parametrize("unique_id", [IMEI, "unknown"])
def test_a_forwarded_position_moves_the_alert_unless_it_is_invalid(gateway, pendant, unique_id):
    forward(gateway, event("sos", unique_id=unique_id))
    for latitude, valid in ((49, True), (50, False)):
        forward(
            gateway,
            with_its_position("", 9, unique_id=unique_id, latitude=latitude, valid=valid)[0],
        )
    assert Track.objects.values_list("count", "latitude").get() == (1, 49)


@pytest.mark.parametrize(
    ("alarm", "cause"), [("powerOff", "switched off"), ("removing", "taken off")]
)
def test_a_tracker_that_says_it_is_going_quiet_has_lost_contact(gateway, pendant, alarm, cause):
    for body in [
        *with_its_position(alarm),
        event(kind="deviceStopped", attributes={"alarm": alarm}),
    ]:
        forward(gateway, body)
    technical_alerts.Sweeper().sweep()
    alert = Track.objects.get()
    assert (alert.kind, alert.is_open) == (Kind.LOST_CONTACT, True)
    assert cause in alert.messages.get().cause

    forward(gateway, event(kind="deviceMoving"))
    assert not Track.objects.open().exists()
