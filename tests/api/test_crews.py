"""Sorts of call and their crews, as a program meets them."""

from datetime import timedelta

import pytest
from django.utils import timezone

from patients.wards import store_ward
from tests.factories import (
    client_for,
    make_button,
    make_device,
    make_patient,
    make_user,
    make_ward_user,
)
from tracks.models import Ambulance, Track

pytestmark = pytest.mark.django_db


class Alert:
    def __init__(self, device, operator, *calls):
        self.device, self.operator = device, operator
        for body in calls or [{}]:
            self.call(**body)
        self.act("respond")

    def call(self, **body):
        self.path = f"/api/alerts/{client_for(self.device).post('/api/alerts', body).json()['id']}"

    def act(self, action, by=None, **body):
        return client_for(by or self.operator).post(f"{self.path}/{action}", body, format="json")

    def __getitem__(self, name):
        return client_for(self.operator).get(self.path).json()[name]

    @property
    def crews(self):
        return [(crew["team"], crew["state"]) for crew in self["dispatches"]]


@pytest.mark.parametrize(
    ("calls", "kind", "alarm", "priority", "teams"),
    [
        ("fire", "sos", "fire", 1, ["fire"]),
        ("gas tamper", "sos", "gas", 1, ["fire"]),
        ("water", "sos", "water", 3, ["responder"]),
        ("inactivity sos", "sos", None, 2, ["ambulance"]),
        ("sos tamper", "sos", None, 2, ["ambulance"]),
        ("sos fall", "fall", None, 2, ["ambulance"]),
        ("fall fire", "fall", "fire", 1, ["fire", "ambulance"]),
        ("nurse_call", "nurse_call", None, 3, []),
    ],
)
def test_the_gravest_call_leads(device, operator, calls, kind, alarm, priority, teams):
    alert = Alert(device, operator, *({"alarm": name} for name in calls.split()))
    assert (alert["kind"], alert["alarm"], alert["priority"]) == (kind, alarm, priority)
    assert set(alert["alarms"]) == set(calls.split()) - {"sos", "fall", "nurse_call"}
    assert [team for team, _ in alert.crews] == teams


def test_a_graver_call_asks_for_its_help_and_ends_a_snooze(device, operator):
    alert = Alert(device, operator)
    alert.act("dispatch", state="en_route"), alert.act("snooze", minutes=120)
    alert.call(kind="sos", alarm="fire"), alert.act("respond")
    assert alert.crews == [("ambulance", "en_route"), ("fire", "requested")]
    assert Track.objects.get().attention_reason == "dispatch"
    alert.act("calls", outcome="no_help_needed")
    assert alert.act("recall").status_code == 409


def test_an_ambulance_does_not_take_the_fire_services_place(device, operator):
    alert = Alert(device, operator, {"alarm": "fire"})
    alert.act("dispatch", state="en_route", team="ambulance")
    assert alert.crews == [("fire", "requested"), ("ambulance", "en_route")]


def test_a_second_ambulance_is_refused_or_a_second_crew(device, operator):
    one, two = (Ambulance.objects.create(name=f"Medic {n}").pk for n in (1, 2))
    alert, colleague = Alert(device, operator), make_user("colin")
    alert.act("dispatch", state="en_route", ambulance_id=one, reference="CAD 1")
    for body in ({"state": "en_route", "ambulance_id": two}, {"state": "requested"}):
        refusal = alert.act("dispatch", colleague, **body)
        assert (refusal.status_code, "Medic 1" in refusal.text) == (409, True)
    alert.act("dispatch", colleague, state="en_route", ambulance_id=two, another=True)
    first, second = alert["dispatches"]
    assert (first["reference"], second, Ambulance.objects.free().count()) == (
        "CAD 1",
        alert["dispatch"],
        0,
    )

    alert.act("dispatch", colleague, state="arrived", dispatch_id=first["id"])
    assert "Medic 2" in alert.act("finish", outcome="helped").text
    alert.act("dispatch", state="recalled", dispatch_id=second["id"], reason="One is enough.")
    assert Ambulance.objects.free().get().pk == two
    assert alert.act("finish", outcome="helped").status_code == 200


def test_the_only_crew_cannot_be_called_back_alone(device, operator):
    alert = Alert(device, operator)
    alert.act("dispatch", state="en_route")
    assert alert.act("dispatch", state="recalled", reason="Busy.").status_code == 409


def test_a_stand_down_after_an_arrival_recalls_nobody(device, operator):
    alert = Alert(device, operator)
    alert.act("dispatch", state="arrived")
    alert.act("stand-down", informant="The crew", reason="Nobody in.", outcome="not_found")
    assert alert.crews == [("ambulance", "arrived")]


@pytest.mark.parametrize(("kind", "status"), [("sos", 200), ("fall", 400)])
def test_only_a_press_can_be_a_test_press(device, operator, kind, status):
    alert = Alert(device, operator, {"kind": kind})
    assert alert.act("recall", outcome="test_press").status_code == 409
    alert.act("calls", outcome="no_help_needed")
    assert alert.act("recall", outcome="test_press").status_code == status


def test_a_call_bell_stays_on_its_ward_until_it_waits_and_can_become_an_sos(operator):
    bell = make_button(ward=store_ward("Elm"), press_means="nurse_call")
    for _ in range(2):
        client_for(bell).post("/api/alerts")
    other_ward = Track.objects.visible_to(make_ward_user("oda", "Oak"))
    assert (Track.objects.get().count, other_ward.count()) == (2, 0)
    Track.objects.update(attention_at=timezone.now() - timedelta(hours=1))
    assert Track.objects.visible_to(make_ward_user("ola", "Oak")).count() == 1

    alert = Alert(bell, operator)
    assert alert.act("finish", outcome="fell_unhurt").status_code == 400
    alert.act("calls", outcome="needs_help")
    sos = Track.objects.get(kind="sos")
    assert (sos.place, sos.ward.name) == (alert["place"], "Elm")


def test_a_call_bell_never_absorbs_an_emergency(operator):
    bell = make_device(make_patient(), press_means="nurse_call")
    for body in ({}, {"kind": "fall"}, {"kind": "nurse_call", "alarm": "fire"}):
        client_for(bell).post("/api/alerts", body)
    assert sorted(Track.objects.values_list("kind", "alarm")) == [
        ("fall", "fire"),
        ("nurse_call", ""),
    ]
