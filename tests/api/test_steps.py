import pytest

from escalation.models import Step
from tests.factories import client_for
from tests.harness.receiver import SECRET

STEPS = "/api/escalation-steps"
URL = f"json://127.0.0.1:9/{SECRET}"


@pytest.fixture
def api(administrator):
    return client_for(administrator)


def test_a_step_is_made_changed_tested_and_deleted_without_showing_its_url(api):
    made = api.post(STEPS, {"after_seconds": 0, "url": URL, "ward": None})
    assert made.status_code == 201
    assert made.json()["kinds"] == ["fall", "sos"]
    assert (made.json()["service"], made.json()["include_details"]) == ("JSON", False)

    one = f"{STEPS}/{made.json()['id']}"
    changed, tested = api.patch(one, {"kinds": ["test"]}), api.post(f"{one}/test")
    assert (changed.status_code, tested.status_code, Step.objects.get().url) == (200, 202, URL)
    listed = api.get(STEPS)
    assert listed.json()["results"][0]["latest_delivery"]["state"] == "waiting"
    assert not any(SECRET in reply.text for reply in (made, changed, tested, listed))
    assert api.delete(one).status_code == 204


@pytest.mark.parametrize(
    "bad",
    [
        {"url": f"nothing://{SECRET}"},
        {"url": f"twilio://{SECRET}"},
        {"url": f"json://[{SECRET}"},
        {"url": [URL]},
        {"after_seconds": -1},
        {"after_seconds": 10**12},
        {"kinds": ["fire"]},
        {"kinds": []},
        {"kinds": "fall"},
    ],
)
def test_a_bad_step_is_refused_by_field(api, bad):
    reply = api.post(STEPS, {"after_seconds": 0, "url": URL} | bad)
    assert reply.status_code == 400
    assert set(reply.json()) == {*bad, "detail"}
    assert SECRET not in reply.text


def test_steps_are_for_administrators(operator, device, client):
    callers = (client, client_for(device), client_for(operator))
    assert [caller.get(STEPS).status_code for caller in callers] == [401, 403, 403]
