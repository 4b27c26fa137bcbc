import time
from datetime import timedelta

import pytest
from django.db.models import F

from escalation.models import Delivery
from patients.wards import store_ward
from tests.escalation.steps import make_step
from tests.factories import make_alert
from tracks import workflow
from tracks.models import Track


@pytest.fixture
def times_paged(receiver, after):
    """The seconds from now at which a page arrives, looking every half minute."""

    def watch(seconds):
        times = []
        for second in range(0, seconds + 1, 30):
            before = len(receiver.delivered)
            after(30 if second else 0)
            times += [second] * (len(receiver.delivered) - before)
        return times

    return watch


@pytest.mark.parametrize(
    ("steps", "times"), [([0, 60], [0, 60, 360, 420, 720, 780]), ([90], [90, 390, 690])]
)
def test_the_steps_go_round_again_until_someone_answers(
    receiver, times_paged, operator, steps, times
):
    for seconds in steps:
        make_step(receiver, seconds)
    make_step(receiver, 600, ward=store_ward("Another"))
    track = make_alert()
    assert times_paged(780) == times
    workflow.respond(track.pk, by=operator)
    workflow.snooze(track.pk, by=operator, minutes=60)
    assert times_paged(420) == []


def test_a_notice_is_paged_once(receiver, times_paged):
    make_step(receiver, kinds=["low_battery"])
    make_alert(kind="low_battery")
    assert times_paged(330) == [0]


def test_a_stall_is_not_repeated_but_a_new_message_is(receiver, times_paged, device, operator):
    make_step(receiver)
    workflow.respond(make_alert(device).pk, by=operator)
    assert times_paged(600) == [180]
    make_alert(device)
    assert times_paged(660) == [60, 360, 660]


@pytest.mark.parametrize("had_paged", [True, False])
def test_a_worker_that_was_away_sends_each_step_once(receiver, after, had_paged):
    make_step(receiver, 0), make_step(receiver, 60)
    make_alert()
    if had_paged:
        after(60)
    before = len(receiver.delivered)
    after(36_100), after(5), after(5)
    assert len(receiver.delivered) - before == 2


def test_repeats_do_not_pile_up_behind_a_recipient_that_is_down(receiver, after, times_paged):
    step = make_step(receiver)
    step.url = f"ntfy://{receiver.address}/up/down"
    step.save()
    receiver.refused_topics = {"down"}
    make_alert()
    assert times_paged(630) == [0, 300, 600]
    receiver.refused_topics = set()
    assert times_paged(60) == [30]
    assert Delivery.objects.get().state == "delivered"


def test_a_longer_pause_takes_effect_without_a_long_silence(receiver, after, times_paged, settings):
    make_step(receiver)
    make_alert()
    after(36_000)
    settings.MAS_REPAGE_SECONDS = 600
    assert times_paged(600) == [600]


@pytest.mark.parametrize("hours", [1, -1])
def test_repeats_keep_their_pace_when_deadlines_move_with_the_clock(
    receiver, clock, times_paged, monkeypatch, hours
):
    make_step(receiver)
    make_alert()
    assert times_paged(330) == [0, 300]
    step = timedelta(hours=hours)
    clock.shift(step)
    monkeypatch.setattr("escalation.sender.monotonic", lambda: time.time() - hours * 3600)
    Track.objects.update(
        attention_at=F("attention_at") + step, unanswered_since=F("unanswered_since") + step
    )
    Delivery.objects.update(round_at=F("round_at") + step)
    assert times_paged(300) == [270]
