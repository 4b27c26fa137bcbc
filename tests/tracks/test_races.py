"""Requests that arrive together, each on a connection of its own."""

from functools import partial

import pytest
from django.db import IntegrityError
from django.utils import timezone

from tests.factories import client_for, make_alert, make_device, make_patient, make_user
from tests.racing import at_once
from tracks import workflow
from tracks.models import Ambulance, Message, Track

pytestmark = pytest.mark.django_db(transaction=True)


def post(caller, path="/api/alerts", **body):
    return partial(client_for(caller).post, path, body)


def together(*requests):
    return [reply.status_code for reply in at_once(*requests)]


def test_one_patients_devices_make_one_alert_and_all_are_answered(patient):
    statuses = together(*(post(make_device(patient)) for _ in range(12)))
    assert sorted(statuses) == [200] * 11 + [201]
    assert Track.objects.get().count == Message.objects.count() == 12


def test_racing_retries_count_once(device):
    statuses = together(*(post(device, event_id="e1") for _ in range(12)))
    assert sorted(statuses) == [200] * 11 + [201]
    assert Track.objects.get().count == Message.objects.count() == 1


def test_racing_retries_from_a_stranger_count_once(gateway):
    together(*(post(gateway, event_id="e1") for _ in range(8)))
    assert Track.objects.get().count == 1


def test_many_patients_at_once_all_wait_their_turn():
    requests = [post(make_device(make_patient())) for _ in range(24)]
    assert together(*requests) == [201] * 24


def test_one_of_several_operators_gets_the_alert():
    path = f"/api/alerts/{make_alert().pk}/respond"
    statuses = together(*(post(make_user(f"op{n}"), path) for n in range(6)))
    assert sorted(statuses) == [200] + [409] * 5


def test_one_of_several_alerts_gets_the_ambulance(operator):
    body = {"state": "en_route", "ambulance_id": Ambulance.objects.create(name="A1").pk}
    alerts = [workflow.respond(make_alert().pk, by=operator) for _ in range(4)]
    statuses = together(*(post(operator, f"/api/alerts/{a.pk}/dispatch", **body) for a in alerts))
    assert sorted(statuses) == [200] + [409] * 3


def test_a_message_that_races_a_recall_is_never_swallowed(operator):
    for _ in range(8):
        device = make_device(make_patient())
        alert = workflow.respond(make_alert(device).pk, by=operator)
        workflow.log_call(alert.pk, by=operator, outcome="no_help_needed")
        together(post(operator, f"/api/alerts/{alert.pk}/recall"), post(device))
        assert device.patient.tracks.open().get().is_unanswered


def test_a_message_that_races_an_assignment_is_never_swallowed(operator, gateway):
    for _ in range(8):
        device = make_device(make_patient())
        stranger = workflow.respond(make_alert(gateway).pk, by=operator)
        assign = post(operator, f"/api/alerts/{stranger.pk}/assign", patient_id=device.patient_id)
        assert together(assign, post(device)) in ([200, 200], [409, 201])
        assert device.patient.tracks.open().get().is_unanswered


def test_a_message_that_races_archiving_and_heartbeats_is_never_swallowed(operator):
    for _ in range(8):
        device = make_device(make_patient())
        make_alert(device, kind="lost_contact")
        archive = partial(client_for(operator).delete, f"/api/patients/{device.patient_id}")
        beat = post(device, "/api/heartbeat", battery=5, latitude=1, longitude=2)
        assert together(archive, beat, post(device)) in ([204, 200, 201], [409, 200, 201])
        assert device.patient.tracks.open().emergencies().get().is_unanswered


def test_the_database_itself_refuses_a_second_open_emergency(device):
    make_alert(device)
    with pytest.raises(IntegrityError):
        Track.objects.create(patient=device.patient, kind="sos", occurred_at=timezone.now())
