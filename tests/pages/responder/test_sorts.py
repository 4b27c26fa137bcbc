import pytest

from escalation.models import Summons
from escalation.responders.links import link_for
from tests.escalation.people import make_responder, press
from tests.factories import make_alert, make_device, make_patient
from tracks import workflow


def link_to(track):
    keyholder = make_responder(None, "Key", patient=track.patient)
    return link_for(Summons.objects.create(track=track, responder=keyholder))


def test_a_fire_warns_before_they_go_and_tells_of_every_crew(client, operator):
    device = make_device(make_patient(instructions="Deaf", address="1 Road", access_notes="4417"))
    track, _joined = make_alert(device), make_alert(device, kind="sos", alarm="fire")
    link = link_to(track)
    before = client.get(link).text
    assert all(w in before for w in ("Fire + Fall", "Do not go in.", "fire service is not on its"))
    assert "Deaf" not in before

    workflow.respond(track.pk, by=operator)
    workflow.dispatch(track.pk, by=operator, team="fire", state="arrived")
    page = press(link, "going").text
    assert all(w in page for w in ("Fire service: arrived.", "No ambulance is on its way", "Deaf"))
    assert not any(w in page for w in ("Ward staff", "Before you move", "is not on its way yet"))

    workflow.dispatch(track.pk, by=operator, team="ambulance", state="en_route")
    page = client.get(link).text
    assert "Fire service: arrived." in page
    assert "Ambulance: on the way." in page
    assert "No ambulance" not in page


@pytest.mark.parametrize(
    ("signal", "advice"),
    [
        ({"kind": "nurse_call"}, "ask what they need"),
        ({"kind": "sos", "alarm": "water"}, "wet floor"),
    ],
)
def test_what_is_no_fall_has_its_own_advice(device, signal, advice):
    page = press(link_to(make_alert(device, **signal)), "going").text
    assert advice in page
    assert not any(words in page for words in ("Before you move", "ambulance", "on the floor"))
