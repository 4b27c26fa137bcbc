import pytest

from tests.factories import client_for, make_patient
from tests.harness.receiver import SECRET

RESPONDERS, STEPS = "/api/responders", "/api/escalation-steps"
URL = f"json://127.0.0.1:9/{SECRET}"


@pytest.fixture
def api(administrator):
    make_patient(ward="Ward 3")
    return client_for(administrator)


def test_a_responder_is_made_changed_and_removed_without_showing_their_url(api, operator):
    nights = [{"days": ["Friday", "mon"], "start": "20:00", "end": "8:00"}]
    given = {"name": "Nina", "url": URL, "wards": ["3"], "username": "olga", "shifts": nights}
    made = api.post(RESPONDERS, given).json()
    assert (made["wards"], made["username"], made["service"]) == (["Ward 3"], "olga", "JSON")
    assert made["shifts"] == [{"days": ["mon", "fri"], "start": "20:00", "end": "08:00"}]

    one = f"{RESPONDERS}/{made['id']}"
    assert api.patch(one, {"shifts": None}).json()["on_duty"] is True
    assert api.patch(one, {"shifts": [{"start": "8:00"}]}).status_code == 400
    assert api.patch(one, {"away": True}).json() == made | {
        "shifts": [],
        "away": True,
        "on_duty": False,
    }
    assert SECRET not in api.get(RESPONDERS).text + api.get(one).text
    assert [api.delete(one).status_code, api.get(one).status_code] == [204, 404]


@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        ({"url": f"nothing://{SECRET}"}, "url: "),
        ({"url": "syslog://"}, "url: "),
        ({"url": ""}, "to reach them by"),
        ({"wards": ["Nowhere"]}, "no ward called"),
        ({"wards": "3"}, "wards: "),
        ({"patient_id": 10**30}, "patient_id: "),
        ({"username": "nobody"}, "username: "),
        ({"shifts": [{"days": ["mon"], "start": "8", "end": "9:00"}]}, "time of day"),
        ({"shifts": [{"days": [], "start": "8:00", "end": "9:00"}]}, "days: "),
        ({"shifts": ["nights"]}, "shifts"),
    ],
)
def test_a_bad_responder_is_refused_with_the_cause(api, bad, cause):
    reply = api.post(RESPONDERS, {"name": "Nina", "url": URL} | bad)
    assert reply.status_code == 400
    assert cause in reply.json()["detail"] + "".join(reply.json())
    assert SECRET not in reply.text


def test_a_keyholder_serves_one_patient_alone(api, patient):
    made = api.post(RESPONDERS, {"name": "Kin", "phone": "4410", "patient_id": patient.pk}).json()
    assert made["patient_id"] == patient.pk
    assert api.patch(f"{RESPONDERS}/{made['id']}", {"community": True}).status_code == 400


def test_a_step_has_responders_or_a_url(api):
    for bad in ({}, {"responders": "all"}, {"responders": "on_duty", "url": URL}):
        assert api.post(STEPS, {"after_seconds": 0} | bad).status_code == 400
    made = api.post(STEPS, {"after_seconds": 0, "responders": "on_duty"}).json()
    assert (made["responders"], made["service"], made["url_fault"]) == ("on_duty", "", "")
    changed = api.patch(f"{STEPS}/{made['id']}", {"url": URL}).json()
    assert (changed["responders"], changed["service"]) == (None, "JSON")
