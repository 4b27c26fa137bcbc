from patients.devices import find_device, redeem_pairing
from patients.models import Device
from tests.factories import client_for, make_device, make_patient


def code_in(response):
    return response.context["pairing_url"].partition("#pair=")[2]


def test_a_new_device_shows_its_secrets_once(desk, patient):
    shown = desk.post(f"/patients/{patient.pk}/devices/new/", {"name": "Phone"})
    token = shown.context["token"]
    assert find_device(token).patient == patient
    assert redeem_pairing(code_in(shown))
    assert f"/api/traccar?id={token}" in shown.text
    assert shown.text.count('src="data:image/svg+xml') == 2
    assert "no-store" in shown["Cache-Control"]
    assert token not in desk.get(patient.get_absolute_url()).text


def test_a_fresh_link_replaces_the_old_one(desk, patient, device):
    shown = desk.post(f"/patients/{patient.pk}/devices/{device.pk}/pair/")
    assert not redeem_pairing(device.pairing_url.partition("#pair=")[2])
    assert redeem_pairing(code_in(shown)).device == device


def test_the_patients_page_shows_what_a_device_last_said(desk, patient, device):
    heartbeat = {"battery": 0, "latitude": 51.5, "longitude": -0.12, "accuracy": 8}
    client_for(device).post("/api/heartbeat", heartbeat)
    page = desk.get(patient.get_absolute_url()).text
    assert all(fact in page for fact in ["<dd>0%", "51.50000, -0.12000", "Within 8 m"])


def test_a_device_is_edited_but_cannot_take_anothers_identifier(desk, patient, device):
    make_device(patient, identifier="860")
    path = f"/patients/{patient.pk}/devices/{device.pk}/"
    assert "has this identifier" in desk.post(path, {"name": "Watch", "identifier": "860"}).text
    desk.post(path, {"name": "Watch", "check_in_seconds": 60, "extra_detector": "jeon"})
    assert Device.objects.get(name="Watch", check_in_seconds=60, extra_detector="jeon") == device


def test_a_revoked_device_is_shut_out_and_cannot_be_paired(desk, patient, device):
    desk.post(f"/patients/{patient.pk}/devices/{device.pk}/revoke/")
    assert find_device(device.token) is None
    assert (
        "is revoked"
        in desk.post(f"/patients/{patient.pk}/devices/{device.pk}/pair/", follow=True).text
    )


def test_a_device_is_reached_only_through_its_own_patient(desk, device, gateway):
    other = make_patient("Bo")
    for each in (device, gateway):
        assert desk.post(f"/patients/{other.pk}/devices/{each.pk}/revoke/").status_code == 404
