"""The staff's routes for alerts."""

from datetime import timedelta

import pytest
from django.utils import timezone

from tests.factories import client_for, make_alert
from tracks import workflow
from tracks.actions import ACTIONS
from tracks.models import Ambulance


@pytest.fixture
def api(operator):
    return client_for(operator)


@pytest.fixture
def path(device):
    return f"/api/alerts/{make_alert(device).pk}"


def ids(reply):
    assert reply.status_code == 200, reply.json()
    return [alert["id"] for alert in reply.json()["results"]]


def test_a_real_fall_from_response_to_finish(api, path, patient):
    son = patient.contacts.create(name="Ben")
    ambulance = Ambulance.objects.create(name="A1")
    steps = [
        ("respond", {}),
        ("calls", {"outcome": "no_answer"}),
        ("calls", {"outcome": "needs_help", "contact_id": son.pk}),
        ("dispatch", {"state": "en_route", "ambulance_id": ambulance.pk, "reference": "CAD 17"}),
        ("snooze", {"minutes": 10}),
        ("notes", {"text": "Key is with next door."}),
        ("dispatch", {"state": "arrived"}),
        ("finish", {"outcome": "helped"}),
        ("outcome", {"outcome": "transported", "reason": "The crew rang back."}),
    ]
    replies = [api.post(f"{path}/{name}/", body) for name, body in steps]

    assert [reply.status_code for reply in replies] == [200] * len(steps)
    alert = replies[-1].json()
    assert (alert["status"], alert["owner"], alert["outcome"]) == (
        "finished",
        "olga",
        "transported",
    )
    assert (alert["dispatch"]["state"], alert["dispatch"]["reference"]) == ("arrived", "CAD 17")
    assert [call["contact_id"] for call in alert["calls"]] == [None, son.pk]
    assert len(alert["timeline"]) == 1 + len(steps)


def test_a_false_alarm_is_recalled_on_the_patients_word(api, path):
    api.post(f"{path}/respond")
    api.post(f"{path}/calls", {"outcome": "no_help_needed"})
    alert = api.post(f"{path}/recall", {"reason": "She sat down hard."}).json()
    assert (alert["status"], alert["outcome"]) == ("finished", "false_alarm")
    assert alert["dispatch"]["state"] == "recalled"
    assert api.post(f"{path}/respond").status_code == 409


def test_a_strangers_alert_is_assigned_taken_over_and_stood_down(
    api, gateway, patient, administrator
):
    path = f"/api/alerts/{make_alert(gateway).pk}"
    assigned = api.post(f"{path}/assign", {"patient_id": patient.pk})
    assert assigned.json()["patient_id"] == patient.pk
    client_for(administrator).post(f"{path}/respond")
    assert "adam" in api.post(f"{path}/respond").json()["detail"]
    assert api.post(f"{path}/respond", {"takeover": True}).json()["owner"] == "olga"

    told = {"informant": "the crew", "reason": "Nobody is there.", "outcome": "not_found"}
    assert set(api.post(f"{path}/stand-down").json()) == {"detail", *told}
    alert = api.post(f"{path}/stand-down", told).json()
    assert (alert["ending"], alert["dispatch"]["state"]) == ("stood_down", "recalled")


def test_a_refusal_is_a_409_that_says_what_to_do(api, path):
    api.post(f"{path}/respond")
    reply = api.post(f"{path}/recall", {"reason": "Probably nothing."})
    assert reply.status_code == 409
    assert "Call the patient" in reply.json()["detail"]


@pytest.mark.parametrize(
    ("name", "body", "field"),
    [
        ("calls", {"outcome": "maybe"}, "outcome"),
        ("calls", {"outcome": "no_answer", "contact_id": 99999}, "contact_id"),
        ("dispatch", {"state": "recalled"}, "reason"),
        ("dispatch", {"state": "en_route", "ambulance_id": 99999}, "ambulance_id"),
        ("recall", {"outcome": "transported"}, "outcome"),
        ("stand-down", {"reason": "x", "outcome": "helped", "informant": " "}, "informant"),
        ("snooze", {"minutes": 121}, "minutes"),
        ("notes", {"text": "a\0b"}, "text"),
    ],
)
def test_a_bad_value_is_a_400_that_names_it(api, path, name, body, field):
    api.post(f"{path}/respond")
    reply = api.post(f"{path}/{name}", body)
    assert reply.status_code == 400
    assert reply.json()["detail"].startswith(f"{field}: ")


@pytest.mark.parametrize(
    ("body", "status"),
    [("{", 400), ("[]", 400), ("[" * 9999, 400), ("[" * 30 + "]" * 30, 400), (" " * 2**21, 413)],
    ids=["broken", "a list", "very deep", "deep", "large"],
)
def test_a_bad_body_is_refused_with_its_cause(api, path, body, status):
    reply = api.post(f"{path}/notes", body, content_type="application/json")
    assert (reply.status_code, bool(reply.json()["detail"])) == (status, True)


@pytest.mark.parametrize("name", ACTIONS)
def test_an_unknown_alert_is_a_404(api, name):
    assert api.post(f"/api/alerts/{10**30}/{name}").status_code == 404


def test_an_unknown_route_is_json_too(api):
    assert "Not found" in api.get("/api/nothing/").json()["detail"]


def test_lists_are_filtered(api, operator, device, time_machine):
    old = workflow.respond(make_alert(device).pk, by=operator).pk
    time_machine.move_to(timezone.now() + timedelta(days=2), tick=False)
    new = make_alert(kind="sos").pk
    today, an_hour_ago = timezone.localdate(), timezone.now() - timedelta(hours=1)

    expected = {
        "": [new, old],
        "status=pending": [new],
        "status=2": [old],
        "status=finished": [],
        "kind=sos": [new],
        "kind=sos&status=pending": [new],
        "kind=fall&status=pending": [],
        f"patient={device.patient_id}": [old],
        f"since={an_hour_ago.isoformat()}": [new],
        f"until={an_hour_ago.isoformat()}": [old],
        f"since={today}&until={today}": [new],
    }
    assert {query: ids(api.get(f"/api/alerts?{query}")) for query in expected} == expected


@pytest.mark.parametrize(
    "query", ["status=open", "kind=x", "patient=x", "since=2025-02-30", "status=1&status=2"]
)
def test_a_bad_filter_is_refused_and_not_ignored(api, query):
    reply = api.get(f"/api/alerts?{query}")
    assert reply.status_code == 400
    assert query.partition("=")[0] in reply.json()["detail"]


def test_paging_misses_nothing_while_alerts_arrive(api):
    alerts = [make_alert().pk for _ in range(3)]
    first = api.get("/api/alerts?limit=2")
    make_alert()
    second = api.get(first.json()["next"])
    assert ids(first) + ids(second) == alerts[::-1]
    assert second.json()["next"] is None


def test_the_schema_lists_every_action(api):
    paths = api.get("/api/schema").json()["paths"]
    assert {f"/api/alerts/{{id}}/{name}" for name in ACTIONS} <= set(paths)
