from datetime import timedelta

import pytest
from django.db import transaction
from django.utils import timezone

from database.set_aside import is_set_aside, set_aside
from detection import synthetic
from escalation import schedule
from escalation.responders import requests
from monitoring.models import Pulse, SelfCheck
from monitoring.uptime import record_pulse
from operations import clock as clocks
from operations.clock import ClockWatch
from operations.models import ClockStep
from operations.privacy import retention
from patients.models import Device
from patients.position import Fix
from tests.escalation.people import make_responder
from tests.factories import make_alert
from tests.monitoring.wearables import send_motion
from tracks import endings, timeline, workflow
from tracks.facts import own_words
from tracks.models import Event, Track


@pytest.fixture
def step(db, time_machine, monkeypatch):
    """Steps the wall clock, which otherwise stands still."""
    time_machine.move_to("2026-03-02 03:00Z", tick=False)
    monkeypatch.setattr(clocks.time, "monotonic", lambda: 1000.0)
    return time_machine.shift


def started():
    watch = ClockWatch()
    watch.keep_in_step()
    return watch


@pytest.mark.parametrize("seconds", [-3600, 3600])
def test_deadlines_keep_their_length_however_many_notice(seconds, step, device, operator):
    processes = [started(), started()]
    send_motion(device, synthetic.fall())
    snoozed = make_alert()
    workflow.respond(snoozed.pk, by=operator)
    workflow.snooze(snoozed.pk, by=operator, minutes=5)

    step(seconds)
    newcomer = make_alert()
    for process in processes:
        process.keep_in_step()

    now = timezone.now()
    assert SelfCheck.objects.get().seconds_left == 30
    assert dict(Track.objects.values_list("pk", "attention_at")) == {
        snoozed.pk: now + timedelta(minutes=5),
        newcomer.pk: now,
    }
    assert Device.objects.get(pk=device.pk).last_seen_at == now
    assert f"jumped by {seconds:+} s" in timeline.read(snoozed)[-1].text
    assert clocks.recent_step() == ClockStep.objects.get()


def test_a_clock_that_was_set_back_while_mas_was_away(step):
    record_pulse(Pulse.Part.WEB)
    make_alert()
    step(-3600)
    started()
    started()
    assert (Track.objects.get().attention_at, ClockStep.objects.count()) == (timezone.now(), 1)


def test_a_clock_that_is_set_years_ahead_has_nothing_forgotten(step):
    watch = started()
    track = make_alert(kind="test", fix=Fix(51.5, -0.1, 5, timezone.now()))
    endings.clear(track.pk, why=own_words("Done."))
    step(timedelta(days=3650))
    watch.keep_in_step()
    retention.enforce()
    assert Track.objects.get().fix


def test_a_responder_who_is_going_is_not_made_late(step, operator):
    process, track = started(), make_alert()
    requests.summon(track.pk, by=operator, responder_id=make_responder(None, "Nina").pk)
    requests.answer(track.responses.get(), "going")
    step(3600)
    process.keep_in_step()
    track.refresh_from_db()
    assert track.responder_going_since == track.responses.get().answered_at == timezone.now()


@pytest.mark.parametrize("seconds", [-3600, 3600])
def test_a_step_before_a_process_first_looks_is_taken_once(seconds, step):
    record_pulse(Pulse.Part.WEB)
    make_alert()
    running, starting = started(), ClockWatch()
    step(seconds)
    running.keep_in_step()
    starting.keep_in_step()
    assert (Track.objects.get().attention_at, ClockStep.objects.count()) == (timezone.now(), 1)


def test_a_job_that_a_step_falls_into_does_nothing_by_the_new_time(step, operator):
    watch, track = ClockWatch(), workflow.respond(make_alert().pk, by=operator)

    def record_stalls(jump):
        with watch.in_step(), set_aside("alert", track.pk), transaction.atomic():
            step(jump)
            schedule.advance([])
        return Event.objects.filter(kind="stalled").count()

    assert record_stalls(jump=7200) == 0
    assert not is_set_aside("alert", track.pk)
    assert record_stalls(jump=0) == 0
    assert Track.objects.get().attention_at == track.attention_at + timedelta(seconds=7200)
    Track.objects.update(attention_at=timezone.now())
    assert record_stalls(jump=0) == 1
