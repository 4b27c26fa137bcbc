from datetime import timedelta

import pytest
from django.utils import timezone

from accounts.models import Access
from operations.privacy.erasure import erase_patient
from pages.desk.board.cards import summarise
from patients.models import Patient, Ward
from patients.position import GPS_ROLLOVER, Fix, Point
from tests.factories import client_for, make_alert, make_device, make_patient
from tracks import calls, intake, workflow
from tracks.callers import HelpCall
from tracks.merge import merge_patients
from tracks.models import Track
from tracks.place import place_of

NOW = timezone.now()
HOME = {"address": "1 Example Road\nLeeds", "home": Point(51.5, -0.1)}


def north(metres, accuracy=10, minutes_old=0):
    return Fix(51.5 + metres / 111_195, -0.1, accuracy, NOW - timedelta(minutes=minutes_old))


@pytest.mark.parametrize(
    ("known", "line", "how_sure"),
    [
        (HOME | {"correction": "Shed", "ward": "Oak", "fix": north(900)}, "Shed", "staff"),
        (HOME | {"ward": "Oak", "bed": "4", "fix": north(900)}, "Oak, bed 4", "record"),
        (HOME | {"fix": north(3210)}, "Away from home: 3.2 km to the north", "device"),
        (HOME | {"fix": north(-212)}, "Away from home: 210 m to the south", "device"),
        (HOME | {"fix": north(208)}, "Home: 1 Example Road, Leeds", "near the home"),
        (HOME | {"fix": north(3000, 4200)}, "Home: 1 Example Road, Leeds", "not exact enough"),
        (HOME | {"fix": north(3210, 10, 10)}, "Home: 1 Example Road, Leeds", "was 3.2 km"),
        (HOME, "Home: 1 Example Road, Leeds", "no position"),
        ({"address": "Leeds", "fix": north(9000)}, "Home: Leeds", "not marked on the map"),
        ({"fix": north(0, 10, 30)}, "Position from the device", "old"),
        ({"bed": "Room 12"}, "Home: Room 12", "no position"),
        ({"bed": "2", "address": "Leeds"}, "Home: Leeds", "no position"),
        ({}, "No location", "Ask"),
    ],
)
def test_where_to_go(known, line, how_sure):
    known, alert = dict(known), Track(finished_at=NOW)
    alert.place = known.pop("correction", "")
    alert.move_to(known.pop("fix", None))
    latitude, longitude = known.pop("home", (None, None))
    ward = Ward(name=known.pop("ward")) if "ward" in known else None
    alert.patient = Patient(ward=ward, home_latitude=latitude, home_longitude=longitude, **known)
    place = place_of(alert)
    assert place.line == line
    assert how_sure in place.how_sure


@pytest.fixture
def patient(db):
    return make_patient(
        address="1 Example Road", access_notes="Key safe", home_latitude=51.5, home_longitude=-0.1
    )


def screens(client, alert):
    return [client.get(path).text for path in ("/", "/wall/", alert.get_absolute_url())]


def test_away_from_home_comes_first_until_staff_correct_it(device, operator, client):
    alert = make_alert(device, fix=Fix(51.55, -0.1, 6, timezone.now()))
    client.force_login(operator)
    assert all("Away from home" in text for text in screens(client, alert))
    page = screens(client, alert)[2]
    assert page.index("5.6 km to the north") < page.index("1 Example Road") < page.index("Key safe")

    api, url = client_for(operator), f"/api/alerts/{alert.pk}/place"
    assert api.post(url, {"text": " "}).status_code == 400
    reply = api.post(url, {"text": "Bus stop <b>"}).json()
    assert reply["place"] == reply["where_to_go"]["line"] == "Bus stop <b>"
    assert reply["timeline"][-1]["text"] == "The patient is at: Bus stop <b>"
    for text in screens(client, alert):
        assert "Bus stop &lt;b&gt;" in text
        assert "Away from home" not in text

    workflow.respond(alert.pk, by=operator)
    workflow.stand_down(alert.pk, by=operator, informant="Son", reason="Safe", outcome="helped")
    assert api.post(url, {"text": "Too late"}).status_code == 409
    erase_patient(device.patient, by=None)
    assert "Bus stop" not in api.get(f"/api/alerts/{alert.pk}").text


def test_a_card_is_fetched_again_when_its_fix_grows_old(device, time_machine):
    time_machine.move_to(NOW)
    make_alert(device, fix=north(3000))
    before = summarise()["alerts"][0]["version"]
    time_machine.shift(601)
    assert summarise()["alerts"][0]["version"] != before


def send(route, device, alert, latitude, **more):
    path = route.format(alert=alert.pk, token=device.token)
    reply = client_for(device).post(path, {"latitude": latitude, "longitude": -0.1, **more})
    assert reply.status_code == 200
    return Track.objects.get(pk=alert.pk)


QUIET_ROUTES = ["/api/alerts/{alert}/location", "/api/heartbeat", "/api/traccar?id={token}"]
every_route = pytest.mark.parametrize("route", [*QUIET_ROUTES, "/api/alerts"])


def stamp(**ahead):
    return {"timestamp": (timezone.now() + timedelta(**ahead)).isoformat()}


@pytest.mark.parametrize("route", QUIET_ROUTES)
def test_a_phone_left_at_home_moves_an_alert_only_while_it_has_no_fix(device, route):
    alert, at_home = make_alert(device), make_device(device.patient)
    assert send(route, at_home, alert, 51.5, accuracy=5).latitude == 51.5
    assert send(route, device, alert, 51.501, accuracy=900, **stamp(minutes=-1)).latitude == 51.501
    assert send(route, at_home, alert, 51.5, accuracy=5).latitude == 51.501


@every_route
@pytest.mark.parametrize("worse", [{"valid": "false"}, {"valid": False}, {"accuracy": 4200}])
def test_a_good_fix_outlasts_an_invalid_or_a_coarse_one(device, route, worse):
    alert = make_alert(device)
    send(route, device, alert, 51.6, accuracy=6)
    assert send(route, device, alert, 51.61, **worse).latitude == 51.6
    device.refresh_from_db()
    assert device.latitude == 51.6


@every_route
def test_a_fast_clocks_replay_neither_wins_nor_looks_fresh(device, route):
    alert = make_alert(device)
    send(route, device, alert, 52, **stamp(hours=8))
    assert send(route, device, alert, 53, **stamp(hours=7)).latitude == 52
    client_for(device).post("/api/alerts", {"kind": "test", "lat": 5, "lon": 5, **stamp(hours=6)})
    age = timezone.now() - Track.objects.get(kind="test").located_at
    assert round(age / timedelta(hours=1), 1) == 2


@every_route
def test_a_date_1024_weeks_behind_is_now(device, route):
    moved = send(route, device, make_alert(device), 52, **stamp(days=-GPS_ROLLOVER.days))
    assert timezone.now() - moved.located_at < timedelta(minutes=1)


def test_a_call_after_help_has_arrived_starts_again(device, operator):
    api, phone, alert = client_for(operator), client_for(device), make_alert(device)
    url = f"/api/alerts/{alert.pk}"
    api.post(f"{url}/respond")
    api.post(f"{url}/dispatch", {"state": "arrived"})

    assert phone.post("/api/alerts").json()["dispatch"] == {"state": "requested"}
    api.post(f"{url}/respond")
    assert api.post(f"{url}/finish", {"outcome": "helped"}).status_code == 409
    assert "after help had arrived" in api.get(url).text
    api.post(f"{url}/dispatch", {"state": "arrived"})

    phone.post("/api/alerts")
    api.post(f"{url}/calls", {"outcome": "no_help_needed"})
    assert api.post(f"{url}/recall").status_code == 200


@pytest.mark.parametrize("path", ["/api/alerts", "/api/devices", "/api/devices/{}"])
def test_a_look_at_positions_is_logged(device, viewer, path):
    make_alert(device)
    client_for(viewer).get(path.format(device.pk))
    assert Access.objects.get(user=viewer).patient_id == device.patient_id


def test_a_merged_records_id_and_number_call_for_the_survivor(patient, gateway):
    old = make_patient(record_number="T77")
    merge_patients(make_patient(record_number="H1"), old, by=None)
    for named in ({"patient_id": str(old.pk)}, {"record_number": "T77"}):
        assert (
            calls.take(HelpCall(intake.Signal(), **named), gateway).track.patient
            == old.survivor
            != old
        )


def test_the_home_position_is_set_and_removed_on_its_page(patient, operator, client):
    client.force_login(operator)
    url = f"/patients/{patient.pk}/home/"
    assert "Give both" in client.post(url, {"home_latitude": 50}).text
    client.post(url, {"home_latitude": 50, "home_longitude": 1})
    patient.refresh_from_db()
    assert patient.home == (50, 1)
    client.post(url)
    patient.refresh_from_db()
    assert (patient.home, patient.address) == (None, "1 Example Road")
