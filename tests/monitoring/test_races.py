"""Real threads, each with a connection of its own."""

from functools import partial

import pytest
from django.utils import timezone

from detection import synthetic
from monitoring import self_checks, streams, technical_alerts
from monitoring.models import SelfCheck
from patients.models import Device
from tests.monitoring.wearables import in_seconds, send_motion, stream
from tests.racing import at_once
from tracks.models import Track

pytestmark = pytest.mark.django_db(transaction=True)


def test_retries_that_race_open_one_check(device):
    replies = at_once(*[partial(send_motion, device, synthetic.fall(), event_id="a")] * 4)
    assert {reply.json()["check"]["id"] for reply in replies} == {SelfCheck.objects.get().pk}


def test_two_workers_and_an_answer_at_the_deadline_raise_one_alert(device):
    send_motion(device, synthetic.fall())
    SelfCheck.objects.update(expires_at=timezone.now())
    all_right = partial(self_checks.answer, SelfCheck.objects.get(), ok=True)
    at_once(self_checks.expire_due, self_checks.expire_due, all_right, all_right)
    alert = Track.objects.get()
    assert (alert.count, alert.events.count(), bool(alert.cancelled_at)) == (1, 1, True)


def test_several_workers_raise_a_technical_alert_once(device):
    Device.objects.update(battery=5)
    at_once(*[technical_alerts.Sweeper().sweep for _ in range(4)])
    assert Track.objects.get().count == 1


def test_batches_that_race_raise_a_fall_once(device):
    batches = in_seconds(synthetic.fall(seconds=16, at=7))
    at_once(streams.catch_up, *(partial(stream, device, batches[i::4]) for i in range(4)))
    assert Track.objects.get().count == 1
