"""An alert that was answered and then forgotten asks again."""

from datetime import timedelta

import pytest
from django.utils import timezone

from tests.factories import make_alert
from tracks import workflow
from tracks.models import Track
from tracks.rules import ActionRefused


@pytest.fixture
def wait(time_machine):
    """Let minutes pass, and say why the alert is asking for attention, if it is."""
    time_machine.move_to(timezone.now(), tick=False)

    def wait(minutes):
        time_machine.shift(timedelta(minutes=minutes))
        track = Track.objects.asking_for_attention().first()
        return track and track.attention_reason

    return wait


@pytest.fixture
def taken(wait, device, operator):
    return workflow.respond(make_alert(device).pk, by=operator).pk


def test_a_new_alert_asks_from_receipt_whatever_the_phones_clock(device):
    track = make_alert(device, occurred_at=timezone.now() - timedelta(hours=2))
    assert track.attention_at == track.created_at == make_alert(device).attention_at


def test_a_dispatch_that_has_not_left_stalls_after_three_minutes(wait, taken, operator):
    assert [wait(2.9), wait(0.1)] == [None, "dispatch"]
    workflow.add_note(taken, by=operator, text="Still trying.")
    assert wait(0) == "dispatch"
    workflow.respond(taken, by=operator)
    assert [wait(2.9), wait(0.1)] == [None, "dispatch"]


def test_twenty_minutes_of_nothing_stalls(wait, taken, operator):
    workflow.dispatch(taken, by=operator, state="en_route")
    assert [wait(19.9), wait(0.1)] == [None, "idle"]


def test_a_new_message_ends_a_snooze_and_stalls_after_a_minute(wait, taken, operator, device):
    workflow.dispatch(taken, by=operator, state="en_route")
    workflow.snooze(taken, by=operator, minutes=60)
    make_alert(device)
    wait(0.5)
    make_alert(device)
    assert [wait(0.4), wait(0.1)] == [None, "message"]
    with pytest.raises(ActionRefused):
        workflow.snooze(taken, by=operator, minutes=5)


def test_a_snooze_says_when_to_ask_again(wait, taken, operator):
    workflow.snooze(taken, by=operator, minutes=45)
    assert [wait(44), wait(1)] == [None, "snooze"]
    workflow.respond(taken, by=operator)
    assert wait(1) is None


def test_the_waits_are_settings(settings, wait, device, operator):
    settings.MAS_STALL_DISPATCH_SECONDS = 30
    workflow.respond(make_alert(device).pk, by=operator)
    assert wait(0.5) == "dispatch"


def test_finished_and_technical_alerts_do_not_stall(wait, taken, operator, device):
    workflow.stand_down(taken, by=operator, informant="crew", reason="Gone.", outcome="not_found")
    workflow.respond(make_alert(device, kind="low_battery").pk, by=operator)
    assert wait(600) is None
