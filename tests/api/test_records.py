"""The routes for patients, devices and ambulances."""

import pytest

from accounts.models import Access
from patients.models import Device
from tests.factories import client_for, make_alert, make_device, make_patient
from tracks import workflow

ADA = {
    "name": "Ada Example",
    "record_number": "00417",
    "place_of_birth": "Leeds",
    "date_of_birth": "1941-03-04",
    "address": "1 Example Road",
    "ward": "3 East",
    "bed": "12",
    "phone": "020 7946 0001",
    "emergency_phone": "ask for Ben",
    "medical_notes": "Takes warfarin.",
    "access_notes": "Key safe 1234.",
}
CONTACTS = [
    {"name": "Zoe", "relation": "daughter", "phone": "1"},
    {"name": "Ben", "relation": "son", "phone": "2"},
]


@pytest.fixture
def api(operator):
    return client_for(operator)


def names(reply):
    return [record["name"] for record in reply.json()["results"]]


class TestPatients:
    def test_every_field_comes_back_as_it_was_sent(self, api):
        created = api.post("/api/patients", ADA | {"contacts": CONTACTS})
        assert created.status_code == 201
        stored = api.get(f"/api/patients/{created.json()['id']}").json()
        assert {name: stored[name] for name in ADA} == ADA
        assert [contact["name"] for contact in stored["contacts"]] == ["Zoe", "Ben"]

    def test_only_the_name_is_required(self, api):
        for _ in range(2):
            assert api.post("/api/patients", {"name": "A", "ward": None}).status_code == 201
        assert "name" in api.post("/api/patients", {}).json()["detail"]

    @pytest.mark.parametrize(
        "change",
        [{"date_of_birth": "2999-01-01"}, {"record_number": "1"}, {"contacts": [{}]}],
    )
    def test_a_bad_value_is_named(self, api, change):
        make_patient(record_number="1")
        reply = api.post("/api/patients", ADA | change)
        assert (reply.status_code, set(reply.json())) == (400, {"detail", *change})

    def test_contacts_keep_their_ids_when_reordered_and_survive_a_patch(self, api):
        created = api.post("/api/patients", {"name": "Ada", "contacts": CONTACTS}).json()
        path = f"/api/patients/{created['id']}"
        api.patch(path, {"contacts": CONTACTS[::-1]})
        assert api.patch(path, {"bed": "2"}).json()["contacts"] == created["contacts"][::-1]

    def test_delete_archives_and_restore_undoes_it(self, api, patient):
        path = f"/api/patients/{patient.pk}"
        assert api.delete(path).status_code == 204
        assert names(api.get("/api/patients")) == []
        assert names(api.get("/api/patients?archived=true&search=ada")) == [patient.name]
        assert api.post(f"{path}/restore").json()["deleted_at"] is None
        assert names(api.get("/api/patients")) == [patient.name]

    def test_an_open_emergency_prevents_archiving(self, api, device):
        make_alert(device)
        assert api.delete(f"/api/patients/{device.patient_id}").status_code == 409

    def test_looks_and_changes_are_logged(self, api, patient, operator):
        api.get(f"/api/patients/{patient.pk}")
        api.patch(f"/api/patients/{patient.pk}", {"bed": "2"})
        logged = Access.objects.filter(user=operator, patient_id=patient.pk).order_by("pk")
        assert [entry.action for entry in logged] == ["viewed", "changed"]


class TestDevices:
    def test_the_token_works_is_shown_once_and_is_not_stored(self, api, patient, client):
        created = api.post("/api/devices", {"name": "Phone", "patient_id": patient.pk})
        token, path = created.json()["token"], f"/api/devices/{created.json()['id']}"
        bearer = {"Authorization": f"Bearer {token}"}

        assert created.status_code == 201
        assert token not in created.json()["pairing_url"] + str(Device.objects.values().get())
        assert not {"token", "pairing_url"} & set(api.get(path).json())
        assert client.post("/api/alerts", headers=bearer).status_code == 201
        assert api.delete(path).status_code == 204
        assert client.post("/api/alerts", headers=bearer).status_code == 401

    @pytest.mark.parametrize(
        "change",
        [
            {"patient_id": None},
            {"patient_id": 10**30},
            {"check_in_seconds": 0},
            {"extra_detector": "guess"},
            {"identifier": "taken"},
        ],
    )
    def test_a_bad_value_is_named(self, api, patient, change):
        make_device(patient, identifier="taken")
        reply = api.post("/api/devices", {"name": "Phone", "patient_id": patient.pk} | change)
        assert (reply.status_code, set(reply.json())) == (400, {"detail", *change})

    def test_a_revoked_devices_identifier_is_free_again(self, api, patient):
        api.delete(f"/api/devices/{make_device(patient, identifier='860').pk}")
        body = {"name": "Pendant", "patient_id": patient.pk, "identifier": "860"}
        assert api.post("/api/devices", body).status_code == 201

    def test_a_device_never_becomes_a_gateway(self, api, device):
        changes = {"patient_id": make_patient("Other").pk, "gateway": True, "name": "New"}
        assert api.patch(f"/api/devices/{device.pk}", changes).status_code == 400
        changed = api.patch(f"/api/devices/{device.pk}", {"name": "New"}).json()
        assert (changed["patient_id"], changed["gateway"]) == (device.patient_id, False)
        assert changed["name"] == "New"

    def test_only_administrators_manage_gateways(self, api, administrator, gateway):
        body = {"name": "Ward hub", "gateway": True}
        assert api.post("/api/devices", body).status_code == 403
        assert api.delete(f"/api/devices/{gateway.pk}").status_code == 403
        assert client_for(administrator).post("/api/devices", body).status_code == 201

    def test_a_new_pairing_link_can_be_made(self, api, device):
        link = api.post(f"/api/devices/{device.pk}/pairing").json()["pairing_url"]
        assert link != device.pairing_url
        assert "/phone/#" in link


def test_an_ambulance_shows_what_it_is_busy_with(api, administrator, operator):
    assert api.post("/api/ambulances", {"name": "A1"}).status_code == 403
    created = client_for(administrator).post("/api/ambulances", {"name": "A1"}).json()
    alert = workflow.respond(make_alert().pk, by=operator)
    workflow.dispatch(alert.pk, by=operator, state="en_route", ambulance_id=created["id"])

    [listed] = api.get("/api/ambulances").json()["results"]
    assert (created["busy"], listed["busy"], listed["alert_id"]) == (False, True, alert.pk)
