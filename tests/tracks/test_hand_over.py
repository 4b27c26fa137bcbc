from datetime import timedelta

import pytest
from django.contrib.sessions.models import Session
from django.test import Client

from accounts import idle_lock
from tests.factories import PASSWORD, client_for, make_alert, make_user
from tracks import workflow
from tracks.rules import ActionRefused


@pytest.fixture
def alert(device, operator):
    alert = workflow.respond(make_alert(device).pk, by=operator)
    return workflow.dispatch(alert.pk, by=operator, state="en_route")


def state_of(alert):
    alert.refresh_from_db()
    return alert.owner and alert.owner.username, alert.is_stalled


def screen_of(user):
    screen = Client()
    screen.force_login(user)
    return screen


def test_it_asks_for_attention_until_its_new_owner_responds(alert, operator):
    nina = make_user("nina")
    workflow.snooze(alert.pk, by=operator, minutes=60)
    reply = client_for(operator).post(f"/api/alerts/{alert.pk}/hand-over", {"username": "nina"})
    shown = reply.json()
    assert (shown["owner"], shown["status"], shown["stalled"]) == ("nina", "processed", True)
    assert shown["dispatch"]["state"] == "en_route"
    assert shown["timeline"][-1]["text"] == "Handed over to nina."

    workflow.add_note(alert.pk, by=operator, text="Gone home")
    with pytest.raises(ActionRefused, match="Respond"):
        workflow.snooze(alert.pk, by=operator, minutes=60)
    assert state_of(alert) == ("nina", True)
    workflow.respond(alert.pk, by=nina)
    assert state_of(alert) == ("nina", False)


def test_only_an_active_operator_can_be_given_it(alert, operator, viewer):
    make_user("gone", is_active=False)
    for username in ("gone", viewer.username, "nobody"):
        reply = client_for(operator).post(
            f"/api/alerts/{alert.pk}/hand-over", {"username": username}
        )
        assert (reply.status_code, "username" in reply.json()) == (400, True)
    assert state_of(alert) == ("olga", False)


def test_with_no_owner_help_still_shows_and_a_new_call_starts_again(alert, operator, device):
    workflow.dispatch(alert.pk, by=operator, state="arrived")
    client_for(operator).post(f"/api/alerts/{alert.pk}/hand-over")
    assert state_of(alert) == (None, True)
    assert (
        client_for(device).get(f"/api/alerts/{alert.pk}").json()["dispatch"]["state"] == "arrived"
    )
    assert client_for(device).post("/api/alerts").json()["dispatch"]["state"] == "requested"
    workflow.respond(alert.pk, by=make_user("nina"))
    assert state_of(alert) == ("nina", False)


@pytest.mark.parametrize(("field", "value"), [("is_active", False), ("role", "viewer")])
def test_an_owner_who_can_no_longer_answer_loses_it(alert, operator, field, value):
    setattr(operator, field, value)
    operator.save()
    assert state_of(alert) == (None, True)


def test_logging_out_of_the_last_screen_releases_it(alert, operator):
    first, second, closed = (screen_of(operator) for _ in range(3))
    session = closed.session
    session[idle_lock.RENEWED_AT] -= timedelta(hours=2).total_seconds()
    session.save()
    first.post("/logout/")
    assert state_of(alert) == ("olga", False)
    second.post("/logout/")
    assert state_of(alert) == (None, True)


def test_a_colleague_who_unlocks_the_last_screen_releases_it(alert, operator):
    screen = screen_of(operator)
    screen.post("/lock/")
    screen.post("/unlock/", {"username": make_user("nina").username, "password": PASSWORD})
    assert state_of(alert) == (None, True)


def test_the_log_out_button_asks_whom_to_hand_to(alert, operator):
    make_user("nina")
    screen = screen_of(operator)
    asked = screen.post("/logout/", {"ask": ""}, follow=True)
    assert "Who takes your open alerts?" in asked.text
    screen.post("/shift/hand-over/", {"username": "nina", "log_out": ""})
    assert state_of(alert) == ("nina", True)
    assert not Session.objects.exists()
