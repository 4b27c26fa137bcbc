"""Whom each sort of call pages, and in what words."""

import pytest

from escalation.messages import compose_request
from escalation.models import Delivery, Responder, Step
from tests.escalation.people import ask, make_responder, told
from tests.escalation.steps import entries, make_step
from tests.factories import make_alert, make_device, make_patient
from tests.harness.receiver import Receiver
from tracks import endings, intake, workflow
from tracks.sorts import SORTS
from tracks.terms import CARE_KINDS, Kind


def paged():
    return sorted(Delivery.objects.filter(state="delivered").values_list("step", flat=True))


def fault(alarm="mains", **patient):
    hub = make_device(make_patient(**patient))
    signal = intake.Signal(Kind.FAULT, alarm=alarm)
    return intake.raise_alert(signal, patient=hub.patient, device=hub).track


def test_a_page_is_headed_by_the_gravest_sort_and_has_the_instructions(receiver, after):
    make_step(receiver, include_details=True)
    device = make_device(make_patient(instructions="Deaf\nKnock hard"))
    track, _joined = make_alert(device), make_alert(device, kind="sos", alarm="fire")
    after()
    [notice] = receiver.delivered
    first, *_rest, last = notice.body.splitlines()
    assert notice.title == "MAS: Fire"
    assert first == f"Fire alert {track.pk} unanswered for 0 s. Also: Fall. Do not go in."
    assert last == "Instructions: Deaf; Knock hard"


@pytest.mark.parametrize("alarm", [name for name, sort in SORTS.items() if sort.is_dangerous])
def test_nobody_is_asked_to_go_into_danger(db, alarm):
    request = compose_request(Step(), make_alert(kind="sos", alarm=alarm), Responder(), "link")
    for words in (request.body, request.spoken):
        assert "Do not go in." in words
        assert "Can you go?" not in words
        assert "Please go" not in words


@pytest.mark.parametrize("kinds", [("sos", "fall"), ("fall", "sos")])
def test_the_steps_of_both_kinds_page_at_once_when_they_join(receiver, after, device, kinds):
    first, second = (make_step(receiver, kinds=[kind]).pk for kind in kinds)
    make_alert(device, kind=kinds[0])
    after(60)
    assert paged() == [first]
    make_alert(device, kind=kinds[1])
    after(0.2)
    assert paged() == [first, second]


@pytest.mark.parametrize("kind", CARE_KINDS)
def test_a_care_call_pages_its_own_steps_and_after_five_minutes_all(receiver, after, kind):
    bell = make_device(make_patient(ward="North"))
    own = make_step(receiver, 10, kinds=[kind]).pk
    others = [make_step(receiver).pk, make_step(receiver, 60, kinds=["sos"]).pk]
    make_step(receiver, community=True), make_step(receiver, kinds=["low_battery"])
    make_alert(bell, kind=kind)
    after(299.9)
    assert paged() == [own]
    after(0.2)
    assert paged() == [own, *others]
    after(10)
    assert paged() == [own, *others], "a late first page is not repeated at once"
    after(590)
    assert paged() == sorted([own, *others] * 2)


def test_an_answered_call_bell_pages_no_emergency_step(receiver, after, device, operator):
    make_step(receiver)
    workflow.respond(make_alert(device, kind="nurse_call").pk, by=operator)
    after(301)
    assert paged() == []


def test_a_storm_shares_one_page_for_each_step(receiver, after, settings):
    settings.MAS_REPAGE_SECONDS = 0
    steps = [make_step(receiver, kinds=["fault", "fall"]).pk for _ in range(2)]
    storm = [fault() for _ in range(20)]
    fault("radio"), make_alert()
    for _ in range(4):
        after(2)
    assert paged() == sorted(steps * 8)
    counts = [n.body for n in receiver.delivered if "alerts like this" in n.body]
    assert len(counts) == 2
    assert all(f"alert {storm[5].pk} " in each and "20 alerts like" in each for each in counts)
    assert "stands for this alert" in entries(storm[-1], "escalated")[0]

    fault()
    after(2)
    assert len(paged()) == 16
    after(3600)
    fault()
    after(2)
    assert len(paged()) == 18, "forgotten alerts do not silence a new one"


def test_if_the_shared_page_never_leaves_the_next_takes_its_place(receiver, after):
    make_step(receiver, kinds=["fault"])
    for _ in range(5):
        fault()
    after()
    with Receiver() as gone:
        Step.objects.update(url=gone.url)
    sixth, seventh, _eighth = fault(), fault(), fault()
    after(1)
    endings.clear(sixth.pk, why=[])
    Step.objects.update(url=receiver.url)
    for _ in range(4):
        after(2)
    assert len(receiver.delivered) == 6
    assert f"alert {seventh.pk} " in receiver.delivered[-1].body
    assert "7 alerts like this" in receiver.delivered[-1].body


def test_in_a_storm_each_ward_and_each_keyholder_is_told(receiver, after):
    ask(kinds=["fault"]), ask("keyholders", kinds=["fault"])
    make_responder(receiver, "north", "North"), make_responder(receiver, "south", "South")
    last = [fault(ward="North") for _ in range(8)][-1]
    make_responder(receiver, "key", patient=last.patient)
    fault(ward="South")
    for _ in range(3):
        after(2)
    assert told(receiver) == ["key", *["north"] * 6, "south"]
    assert sum("8 alerts like this" in notice.body for notice in receiver.delivered) == 1
