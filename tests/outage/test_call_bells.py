from datetime import timedelta

import pytest
from django.utils import timezone

from outage.storage import store_kept_calls
from tests.escalation.steps import make_step
from tests.factories import client_for, make_device
from tracks.models import Track


@pytest.fixture
def bell(patient):
    return client_for(make_device(patient, press_means="nurse_call"))


@pytest.mark.parametrize(
    ("sent", "sorts"),
    [
        ({}, ["nurse_call"]),
        ({"kind": "bed_exit"}, ["bed_exit"]),
        ({"kind": "fall"}, ["fall"]),
        ({"kind": "panic"}, ["sos"]),
        ({"alarm": "fire"}, ["fire"]),
        ({"kind": "nurse_call", "alarm": "gas"}, ["gas"]),
    ],
)
def test_a_call_is_of_the_same_sort_whether_it_was_kept_or_not(bell, outage, sent, sorts):
    with outage():
        assert bell.post("/api/alerts", sent).status_code == 503
    store_kept_calls()
    assert bell.post("/api/alerts", sent).status_code == 200
    assert [sort.name for sort in Track.objects.get().sorts] == sorts


def test_a_kept_call_bell_pages_its_own_steps_and_after_five_minutes_those_for_emergencies(
    bell, outage, receiver, page, time_machine
):
    make_step(receiver, kinds=["nurse_call"]), make_step(receiver, kinds=["fall", "sos"])
    with outage():
        bell.post("/api/alerts")
        page()
        [first] = receiver.wait_for(1)
        time_machine.move_to(timezone.now() + timedelta(minutes=5))
        page()
    assert first.title == receiver.wait_for(2)[1].title == "MAS: Call bell"
