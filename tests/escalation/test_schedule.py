import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.utils import timezone

from escalation import schedule
from escalation.models import Delivery
from patients.position import Fix
from patients.wards import store_ward
from tests.escalation.steps import entries, make_step
from tests.factories import make_alert, make_device, make_patient
from tracks import calls, workflow


@pytest.fixture(autouse=True)
def _no_repeats(settings):
    settings.MAS_REPAGE_SECONDS = 0


@pytest.fixture
def taken(device, operator, clock):
    """An emergency that has just been answered, with help still to be sent."""
    return workflow.respond(make_alert(device).pk, by=operator)


def test_each_step_goes_once_when_its_time_comes(receiver, after):
    make_step(receiver, 0), make_step(receiver, 60)
    make_alert()
    sent = []
    for seconds in (0, 59, 1, 3600):
        after(seconds)
        sent.append(len(receiver.attempts))
    assert sent == [1, 1, 2, 2]


def test_responding_stops_the_later_steps(receiver, after, operator):
    make_step(receiver, 0), make_step(receiver, 60)
    track = make_alert()
    after(30)
    workflow.respond(track.pk, by=operator)
    after(60)
    assert len(receiver.attempts) == 1


def test_more_messages_on_a_pending_alert_do_not_repeat_or_delay_steps(receiver, after, device):
    make_step(receiver, 0), make_step(receiver, 60)
    for _ in range(3):
        make_alert(device)
        after(20)
    assert len(receiver.attempts) == 2


def test_a_step_keeps_to_its_ward_and_kinds(receiver, after):
    ward = make_step(receiver, ward=store_ward("école"))
    battery = make_step(receiver, kinds=["low_battery"])
    inpatient = make_device(make_patient(ward="École"))
    fall, low = make_alert(inpatient), make_alert(inpatient, kind="low_battery")
    make_alert(inpatient, kind="test"), make_alert(make_device(make_patient(ward="South")))
    after()
    sent = set(Delivery.objects.values_list("step", "track"))
    assert sent == {(ward.pk, fall.pk), (battery.pk, low.pk)}


def test_a_new_step_catches_alerts_that_were_already_waiting(receiver, after):
    make_alert()
    after(3600)
    make_step(receiver, 60)
    after(5)
    assert len(receiver.delivered) == 1


def test_a_backlog_larger_than_a_batch_is_all_queued(receiver, sender, clock, monkeypatch):
    monkeypatch.setattr(schedule, "BATCH", 2)
    make_step(receiver)
    for _ in range(5):
        make_alert()
    clock.shift(3600)
    for _ in range(3):
        sender.tick()
    assert len(receiver.wait_for(5)) == 5


def test_a_stall_is_written_once_even_with_no_steps(after, taken):
    after(179)
    assert entries(taken, "stalled") == []
    after(1), after(1), after(60)
    assert entries(taken, "stalled") == ["Help is not on its way yet."]


def test_each_stall_is_a_round_of_its_own(receiver, after, taken, operator):
    make_step(receiver, 0), make_step(receiver, 60)
    after(180)
    assert "stalled for 0 s. Help is not on its way yet." in receiver.delivered[0].body
    workflow.snooze(taken.pk, by=operator, minutes=5)
    after(299)
    assert len(receiver.delivered) == 1
    after(1), after(60)
    assert len(receiver.delivered) == 3
    assert len(entries(taken, "stalled")) == 2


@pytest.mark.parametrize("snoozed", [False, True])
@pytest.mark.parametrize("change", ["note", "fix"])
def test_a_note_or_a_fix_neither_restarts_nor_repeats_a_round(
    receiver, after, taken, operator, snoozed, change
):
    make_step(receiver, 0), make_step(receiver, 60)
    if snoozed:
        workflow.snooze(taken.pk, by=operator, minutes=10)
    after(600 if snoozed else 180), after(30)
    if change == "note":
        workflow.add_note(taken.pk, by=operator, text="Still ringing control.")
    else:
        calls.locate(taken.pk, Fix(51.5, -0.1, None, timezone.now()))
    after(29)
    assert len(receiver.delivered) == 1
    after(1)
    assert len(receiver.delivered) == 2
    assert len(entries(taken, "stalled")) == 1


def test_a_message_that_ends_a_snooze_starts_from_the_first_step(
    receiver, after, taken, operator, device
):
    make_step(receiver, 0), make_step(receiver, 300)
    workflow.snooze(taken.pk, by=operator, minutes=60)
    after(1800)
    make_alert(device)
    after(60)
    assert len(receiver.delivered) == 1


def test_a_forgotten_alert_that_has_used_up_its_steps_hides_no_new_message(
    receiver, after, taken, device
):
    make_step(receiver, 0), make_step(receiver, 60)
    after(3600)
    make_alert(device)
    sent = []
    for seconds in (59, 1, 59, 1, 3600):
        after(seconds)
        sent.append(len(receiver.delivered))
    assert sent == [2, 3, 3, 4, 4]
    assert "A new message has not been answered." in receiver.delivered[-1].body


@pytest.mark.parametrize("snoozed", [False, True])
def test_a_message_on_a_stalled_alert_neither_delays_nor_doubles_a_step_to_come(
    receiver, after, taken, operator, device, snoozed
):
    make_step(receiver, 60)
    if snoozed:
        workflow.dispatch(taken.pk, by=operator, state="en_route")
        workflow.snooze(taken.pk, by=operator, minutes=3)
    after(180 + 50)
    assert make_alert(device).is_stalled
    after(10)
    assert len(receiver.delivered) == 1
    after(3600)
    assert len(receiver.delivered) == 1


def test_a_tick_asks_the_same_however_many_alerts_wait(receiver, sender):
    make_step(receiver, 60)
    sender.tick()
    counts = []
    for more in (1, 5):
        for _ in range(more):
            make_alert()
        with CaptureQueriesContext(connection) as queries:
            sender.tick()
        counts.append(len(queries))
    assert counts[0] == counts[1]
