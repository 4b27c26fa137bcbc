from django.test import Client

from patients.models import Device
from tests.factories import client_for, make_alert, make_device, make_patient


def test_a_link_pairs_once_and_tells_nothing_clinical(db):
    device = make_device(make_patient(medical_notes="Warfarin"))
    browser, code = Client(enforce_csrf_checks=True), device.pairing_url.partition("=")[2]
    reply = browser.post("/phone/pair", {"code": code})
    paired = reply.json()
    token = paired.pop("token")

    assert "no-store" in reply["Cache-Control"]
    assert paired == {
        "patient_id": device.patient_id,
        "name": "Ada Example",
        "check_in_seconds": 300,
        "grace_seconds": 30,
        "alert_id": None,
    }
    assert browser.get("/phone/me", headers={"Authorization": f"Bearer {token}"}).json() == paired
    assert browser.post("/phone/pair", {"code": code}).status_code == 400


def test_no_code_pairs_nothing(client, gateway):
    assert client.post("/phone/pair").status_code == 400
    assert client.post("/phone/pair", "[", content_type="application/json").status_code == 400


def test_only_a_patients_device_has_a_wearer(client, gateway, operator):
    assert client.get("/phone/me").status_code == 401
    assert client_for(operator).get("/phone/me").status_code == 401
    assert client_for(gateway).get("/phone/me").status_code == 403


def test_a_phone_learns_of_its_own_wearers_emergency_alone(device):
    make_alert()
    make_alert(device, kind="test")
    assert client_for(device).get("/phone/me").json()["alert_id"] is None
    alert = make_alert(device)
    assert client_for(device).get("/phone/me").json()["alert_id"] == alert.pk


def test_asking_whose_phone_it_is_does_not_count_as_checking_in(device):
    assert client_for(device).get("/phone/me").status_code == 200
    assert Device.objects.get().last_seen_at is None
