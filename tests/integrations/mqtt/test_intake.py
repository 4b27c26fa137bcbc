import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from integrations.mqtt.intake import BrokerMessages, Published
from integrations.mqtt.reports import STATES, read_report
from outage import spool
from outage.storage import store_kept_calls
from patients.models import Ward
from patients.wards import store_ward
from tests.escalation.steps import make_step
from tests.factories import client_for, make_alert, make_button, make_device, make_patient
from tracks import workflow
from tracks.models import Track

TOPIC = "zigbee2mqtt/Bay C/bed 4"


@pytest.fixture
def button(patient):
    return make_device(patient, "Button", identifier=TOPIC)


@pytest.fixture
def broker(db):
    return BrokerMessages()


def say(broker, topic=TOPIC, how=None, **fields):
    return broker.take(Published(topic, json.dumps(fields).encode(), **how or {}))


def alerts():
    return list(Track.objects.order_by("pk").values_list("kind", "count"))


@pytest.mark.parametrize(
    ("name", "kind", "calls", "others"),
    [
        ("action", "sos", ["emergency", "sos", "panic", "single", "double", "hold"], ["", None]),
        ("action", "sos", ["SOS"], ["off", "disarm", "arm_all_zones", "release"]),
        ("sos", "sos", [True], [False]),
        ("fall_down_status", "fall", ["fall"], ["none", "maybe_fall"]),
        ("fall_status", "fall", ["fall_alarm"], ["normal", "fall_warning", "unknown"]),
        ("status", "fall", ["falling"], ["low_posture", "sitting", "on_the_bed"]),
    ],
)
def test_what_is_a_call(broker, button, name, kind, calls, others):
    for value in others:
        say(broker, **{name: value}, fall_sensitivity=5, tamper=True)
    assert alerts() == []
    for value in calls:
        say(broker, **{name: value})
    assert alerts() == [(kind, len(calls))]


def test_what_is_retained_repeated_or_a_command_is_no_press(broker, button):
    say(broker, how={"is_retained": True}, action="sos", sos=True)
    broker.take(Published(f"{TOPIC}/action", b"emergency"))
    say(broker, f"{TOPIC}/set", action="emergency")
    assert alerts() == []


def test_an_unknown_device_calls_and_a_light_switch_does_not(broker):
    say(broker, "zigbee2mqtt/switch", action="single", battery=3)
    say(broker, action="emergency")
    assert Track.objects.get(patient=None).sent_as == TOPIC


def test_only_what_the_broker_resends_is_a_retry(broker, button):
    say(broker, how={"packet_id": 1}, action="sos")
    say(BrokerMessages(), how={"packet_id": 1, "is_resent": True}, action="sos")
    assert alerts() == [("sos", 1)]
    say(broker, how={"packet_id": 1}, action="sos")
    assert alerts() == [("sos", 2)]


def test_a_state_calls_when_it_changes_even_across_a_restart(broker, button):
    say(broker, sos=True, battery=80), say(broker, sos=True, battery=80)
    restarted = BrokerMessages()
    restarted.lasting.load()
    say(restarted, sos=True, battery=79)
    assert alerts() == [("sos", 1)]
    say(restarted, sos=False), say(restarted, sos=True)
    assert alerts() == [("sos", 2)]


def test_a_state_that_never_clears_hides_no_later_press(broker, button, operator):
    say(broker, sos=True, battery=80, linkquality=1)
    pk = workflow.respond(Track.objects.get().pk, by=operator).pk
    workflow.stand_down(pk, by=operator, informant="Cy", reason="Well", outcome="helped")
    say(broker, sos=True, battery=79, linkquality=2)
    assert len(alerts()) == 1
    say(broker, sos=True, battery=79, linkquality=3)
    assert "may be stuck" in Track.objects.open().get().messages.get().cause


def test_battery_and_silence_feed_the_technical_alerts(broker, button):
    say(broker, battery_low=True), say(broker, f"{TOPIC}/availability", state="offline")
    assert alerts() == [("low_battery", 1), ("lost_contact", 1)]
    say(broker, battery=100, battery_low=False)
    assert not Track.objects.open().exists()


def test_a_places_button_names_the_place_and_goes_to_its_ward(broker, operator, gateway):
    fixed = make_button(identifier=TOPIC, ward=Ward.objects.create(name="Ward 3"))
    say(broker, action="single"), say(broker, action="single")
    alert = workflow.respond(Track.objects.get(patient=None, count=2).pk, by=operator)
    assert (alert.ward.name, alert.place, alert.help.team) == ("Ward 3", "Ward 3, Bathroom", "ward")
    strangers = make_alert(gateway)
    assert client_for(fixed).get(f"/api/alerts/{strangers.pk}").status_code == 404


@pytest.mark.parametrize("own_ward", ["", "Ward 7"])
def test_it_stays_with_that_ward_whoever_turns_out_to_have_pressed_it(broker, operator, own_ward):
    make_button(identifier=TOPIC, ward=Ward.objects.create(name="Ward 3"))
    say(broker, action="single")
    visitor = make_patient("Bo", ward=own_ward)
    workflow.assign(Track.objects.get().pk, by=operator, patient_id=visitor.pk)
    alert = workflow.respond(Track.objects.get().pk, by=operator)
    assert (alert.patient, alert.ward.name, alert.help.team) == (visitor, "Ward 3", "ward")


def test_in_an_outage_a_press_is_kept_and_its_ward_paged(broker, outage, receiver, page):
    make_button(identifier=TOPIC, ward=Ward.objects.create(name="Ward 3"))
    make_step(receiver, ward=store_ward("3"), include_details=True)
    with outage():
        assert say(broker, action="single")
        page()
    assert "Ward 3, Bathroom" in receiver.wait_for(1)[0].body
    store_kept_calls()
    assert alerts() == [("sos", 1)]


def test_in_an_outage_too_a_repeated_state_is_one_call(broker, button, outage):
    with outage():
        say(broker, sos=True), say(broker, sos=True)
    assert len(spool.waiting()) == 1


def test_a_press_that_is_not_on_disk_is_not_acknowledged(broker, outage, monkeypatch):
    def full(*_, **__):
        raise OSError("No space left on device")

    monkeypatch.setattr(spool, "write_synced", full)
    with outage():
        assert not say(broker, sos=True)
    assert (spool.waiting(), broker.lasting.get(TOPIC)) == ([], None)


def test_a_call_is_read_from_a_payload_that_is_broken_or_too_large():
    for payload in (b'{"action": "sos", "batt', b'{"action":"sos","x":"%s"}' % (b"y" * 70_000)):
        assert read_report(payload).action == "sos"


VALUES = st.recursive(st.none() | st.booleans() | st.floats() | st.text(), st.lists, max_leaves=3)
FIELDS = st.dictionaries(st.sampled_from(["action", "battery", "battery_low", *STATES]), VALUES)


@given(st.binary(max_size=100) | FIELDS.map(lambda fields: json.dumps(fields).encode()))
def test_any_payload_is_read(payload):
    report = read_report(payload)
    assert report.battery is None or 0 <= report.battery <= 100
    assert "\0" not in report.action + report.state


@pytest.mark.parametrize(
    ("fields", "kind"),
    [
        *(({"action": each}, "nurse_call") for each in ("single", "double", "hold", "1_single")),
        *(({"action": each}, "sos") for each in ("emergency", "sos_hold", "panic", "help")),
        ({"action": "fall"}, "fall"),
        ({"action": "single", "sos": True}, "sos"),
        ({"action": "single", "fall_status": "fall_alarm"}, "fall"),
    ],
)
def test_only_an_ordinary_press_can_be_a_call_bell(broker, fields, kind):
    make_button(identifier=TOPIC, press_means="nurse_call")
    say(broker, **fields)
    assert alerts() == [(kind, 1)]
