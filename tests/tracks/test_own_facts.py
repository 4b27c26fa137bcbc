"""Where an alert sends help while it is open, and what it keeps once it is finished."""

from datetime import timedelta

import pytest
from django.utils import timezone

from operations.privacy import retention
from operations.privacy.erasure import erase_patient
from patients.models import Patient
from patients.position import Fix
from patients.ward_changes import save_ward
from patients.wards import store_ward
from tests.factories import (
    client_for,
    edit,
    end,
    make_alert,
    make_button,
    make_device,
    make_patient,
    make_ward_user,
)
from tracks import calls, intake, merge, patient_changes, workflow
from tracks.callers import HelpCall
from tracks.models import Track
from tracks.place import place_of
from tracks.terms import Kind

HOME = "Home: 1 Example Road"


@pytest.fixture
def ada(db):
    home = {"address": "1 Example Road", "home_latitude": 51.5, "home_longitude": -0.1}
    born = {"record_number": "7", "date_of_birth": "1941-03-04"}
    return make_patient(ward="Elm", bed="29", medical_notes="Warfarin", **home, **born)


@pytest.fixture
def api(operator):
    return client_for(operator)


@pytest.fixture
def read(api):
    return lambda alert: api.get(f"/api/alerts/{alert.pk}").json()


@pytest.fixture
def where(read):
    return lambda alert: (read(alert)["ward"], read(alert)["where_to_go"]["line"])


def make_hub(patient, **fields):
    return make_device(patient, "Hub", identifier="4217", identifier_type="account", **fields)


def far_away():
    return Fix(51.53, -0.1, 10, timezone.now())


def test_a_hub_is_at_home_unless_its_patient_is_on_a_ward(ada, api):
    def add(patient, **fields):
        return api.post("/api/devices", {"name": "A", "patient_id": patient.pk, **fields}).json()

    client, hub = make_patient(), {"identifier_type": "account"}
    added = [add(client, **hub), add(ada, **hub), add(client), add(client, at_home=False, **hub)]
    assert [device["at_home"] for device in added] == [True, None, False, False]
    button = {"name": "A", "place": "Hall", "at_home": True}
    assert api.post("/api/devices", button).status_code == 400


def test_an_inpatients_home_and_bedside_never_share_an_alert(ada, operator, where, read):
    hub, pendant = make_hub(ada, at_home=True), make_device(ada)
    bedside, home = make_alert(pendant), make_alert(hub, kind="sos", alarm="fire")
    assert [where(bedside), where(home)] == [("Elm", "Elm, bed 29"), ("", HOME)]
    assert workflow.respond(home.pk, by=operator).dispatch.team == "fire"
    assert list(calls.alerts_of(pendant)) == [bedside]

    end(bedside, operator)
    hub.patient = pendant.patient = edit(ada, ward="", bed="")
    assert hub.patient.ward is None
    assert make_alert(hub) == home != make_alert(pendant)
    assert (read(home)["count"], where(home)) == (2, ("", HOME))


def test_a_patients_page_names_both_open_emergencies(ada, operator, client):
    make_alert(make_device(ada)), make_alert(make_hub(ada, at_home=True))
    client.force_login(operator)
    assert client.get(ada.get_absolute_url()).text.count("has an open emergency") == 2


def test_a_home_alert_stays_there_when_its_patient_is_admitted(ada, where):
    client = edit(ada, ward="", bed="")
    hub, pendant = make_hub(client), make_device(client)
    home = make_alert(pendant)
    assert make_alert(hub) == home
    pendant.patient = edit(client, ward="Oak")
    assert [where(home), where(make_alert(pendant))] == [("", HOME), ("Oak", "Oak")]


def test_an_alert_that_is_stored_while_its_patient_moves_catches_up(ada, where):
    client = edit(ada, ward="", bed="")
    hub, pendant = make_hub(client), make_device(client)
    admitted = edit(client, ward="Oak")
    # Each device was read before the admission.
    home, battery = make_alert(hub), make_alert(pendant, kind="low_battery")
    assert where(make_alert(make_device(admitted))) == ("Oak", "Oak")
    patient_changes.catch_up()
    assert [where(home), where(battery)] == [("", HOME), ("Oak", "Oak")]


def test_a_call_from_the_bedside_is_stored_although_a_merge_left_two_alerts_at_home(ada, where):
    make_alert(make_hub(ada, at_home=True))
    late = make_alert(make_device(make_patient(), at_home=True))
    Patient.objects.filter(pk=late.patient_id).update(merged_into=ada)
    merge.catch_up()
    assert where(make_alert(make_device(ada))) == ("Elm", f"Elm, bed 29, or {HOME}")


def test_a_glimpse_says_truly_why_it_is_shown(ada, operator, client):
    def page_for(user, alert):
        client.force_login(user)
        return client.get(alert.get_absolute_url()).text

    pressed = make_alert(make_button(ward=store_ward("Ash")))
    workflow.assign(pressed.pk, by=operator, patient_id=ada.pk)
    assert "from a fixed button on your ward" in page_for(make_ward_user("nina", "Ash"), pressed)
    on_leave = end(make_alert(make_device(make_patient(ward="Elm", on_leave=True))), operator)
    assert "started in the community" in page_for(make_ward_user("will", community=True), on_leave)


def test_only_a_device_that_calls_can_lead_help_away_from_a_home_alarm(ada, where):
    client = edit(ada, ward="", bed="")
    home, phone = make_alert(make_hub(client), fix=far_away()), make_device(client)
    calls.locate(home.pk, far_away(), phone)
    assert where(home) == ("", HOME)
    make_alert(phone, fix=far_away())
    assert where(home) == ("", f"Away from home: 3.3 km to the north, or {HOME}")


def test_a_hub_that_nobody_has_placed_shows_both_places(ada, where, read):
    alert = make_alert(make_hub(ada))
    assert where(alert) == ("Elm", f"Elm, bed 29, or {HOME}")
    assert "may be in their home: 1 Example Road" in read(alert)["where_to_go"]["how_sure"]


def test_a_patient_on_leave_gets_help_at_home_and_the_ward_is_paged_too(ada, where):
    alert = make_alert(make_device(edit(ada, on_leave=True)))
    assert (where(alert), alert.paged_wards) == (("", HOME), {None, ada.ward_id})
    edit(ada, on_leave=False)
    assert where(alert) == ("Elm", "Elm, bed 29")


def test_a_call_from_the_ward_still_names_it_when_leave_begins(ada, where):
    alert = make_alert(make_device(ada))
    edit(ada, on_leave=True)
    assert where(alert) == ("", f"{HOME}, or Elm, bed 29")


def test_a_typed_place_and_a_buttons_do_not_follow(ada, operator, where):
    typed = workflow.correct_place(make_alert(make_device(ada)).pk, by=operator, text="The lift")
    edit(ada, ward="Oak")
    assert where(typed) == ("Oak", "The lift")
    end(typed, operator)
    pressed = make_alert(make_button(ward=store_ward("Ash")))
    workflow.assign(pressed.pk, by=operator, patient_id=ada.pk)
    edit(ada, ward="Elm")
    assert where(pressed) == ("Ash", "Ash, Bathroom")


def test_a_discharge_by_staff_waits_for_the_emergency(ada, api, operator, where):
    alert = make_alert(make_device(ada))
    assert api.patch(f"/api/patients/{ada.pk}", {"ward": "", "bed": ""}).json()["ward"] == "Elm"
    assert where(alert) == ("Elm", "Elm, bed 29")
    end(alert, operator)
    assert (Patient.objects.get().ward, ada.stays.filter(until=None).count()) == (None, 0)
    assert where(alert) == ("Elm", "Elm, bed 29")


def test_nothing_changes_a_finished_alert(ada, api, operator, read, client):
    pendant = make_device(ada, "Red pendant")
    alert = end(make_alert(pendant), operator)
    before = read(alert)
    assert before["record"] == {
        "name": "Ada Example", "record_number": "7", "date_of_birth": "1941-03-04",
        "address": "1 Example Road", "ward": "Elm", "bed": "29", "medical_notes": "Warfarin",
    }  # fmt: skip
    edit(ada, name="Ada Later", ward="Oak", bed="1", address="The care home", medical_notes="")
    merge.merge_patients(ada, make_patient(ward="Ash"), by=None)
    api.patch(f"/api/devices/{pendant.pk}", {"name": "Blue pendant", "at_home": True})
    assert read(alert) == before
    client.force_login(operator)
    page = client.get(alert.get_absolute_url()).text
    assert all(text in page for text in ("Warfarin", "Elm, bed 29", "Red pendant", "as they were"))
    assert not any(text in page for text in ("Ada Later", "The care home", "Blue pendant"))

    elm = store_ward("Elm")
    elm.name = "Larch"
    save_ward(elm)
    assert read(alert) == before | {"ward": "Larch", "raised_on": "Larch"}
    erase_patient(ada, by=None)
    assert (read(alert)["record"], read(alert)["where_to_go"]["line"]) == (None, "No location")


def test_an_alert_that_kept_no_record_says_that_it_shows_todays(ada, operator, client):
    alert = end(make_alert(make_device(ada)), operator)
    Track.objects.update(record=None)
    client.force_login(operator)
    assert "shows today’s record" in client.get(alert.get_absolute_url()).text  # noqa: RUF001


def test_someone_who_fell_away_from_home_is_not_put_there_when_the_fix_is_forgotten(
    ada, operator, where, time_machine
):
    alert = end(make_alert(make_device(edit(ada, ward="")), fix=far_away()), operator)
    time_machine.move_to(timezone.now() + timedelta(days=400))
    retention.enforce()
    assert where(alert) == ("", "Away from home: The position is no longer kept.")


def test_a_fire_at_home_is_not_sent_only_to_where_the_patient_fell(operator):
    patient = make_patient(address="1 Example Road")
    fall = make_alert(make_device(patient))
    workflow.correct_place(fall.pk, by=operator, text="The market")
    joined = make_alert(make_hub(patient, at_home=True), kind="sos", alarm="fire")
    assert place_of(joined).line == "The market, or Home: 1 Example Road"


def test_a_fire_that_is_only_said_to_go_on_is_news_if_it_was_never_heard(db):
    make_device(make_patient(), identifier="831", identifier_type="account")
    for alarm, is_follow_up in [("", False), ("fire", True), ("fire", True)]:
        signal = intake.Signal(Kind.SOS, alarm=alarm)
        call = HelpCall(signal, tracker="831", identifier_type="account", is_follow_up=is_follow_up)
        track = calls.take(call).track
    assert (track.alarm, track.count) == ("fire", 2)
