from datetime import timedelta

import pytest
from django.utils import timezone

from detection import synthetic
from tests.factories import client_for, make_alert, make_patient
from tracks import archive
from tracks.models import Track


@pytest.fixture
def bea(db):
    return make_patient("Bea Example")


def transfer_device(device, patient_id, by):
    return client_for(by).patch(f"/api/devices/{device.pk}", {"patient_id": patient_id})


def test_a_device_goes_on_without_its_position_and_alerts(device, patient, bea, operator):
    phone = client_for(device)
    where = {"lat": 5, "lon": 5, "time": (timezone.now() - timedelta(hours=1)).isoformat()}
    phone.post("/api/heartbeat", {"battery": 3, **where})
    old = Track.objects.get()

    reply = transfer_device(device, bea.pk, operator).json()

    assert (reply["patient_id"], reply["latitude"]) == (bea.pk, None)
    call = phone.post("/api/alerts", where).json()
    assert (call["patient_id"], call["latitude"]) == (bea.pk, None)
    old.refresh_from_db()
    assert (old.patient, old.is_open) == (patient, False)
    assert phone.get(f"/api/alerts/{old.pk}").status_code == 404


def test_not_while_its_wearer_may_be_on_the_floor(device, bea, operator):
    client_for(device).post("/api/motion", {"samples": synthetic.fall()})
    assert "may just have fallen" in transfer_device(device, bea.pk, operator).text
    make_alert(device)
    assert transfer_device(device, bea.pk, operator).status_code == 409
    assert transfer_device(device, device.patient_id, operator).status_code == 200


def test_what_cannot_be_done_is_refused(device, gateway, bea, administrator):
    assert transfer_device(device, None, administrator).status_code == 400
    assert transfer_device(device, 999_999, administrator).status_code == 400
    assert transfer_device(gateway, bea.pk, administrator).status_code == 409
    archive.archive_patient(bea, by=None)
    assert transfer_device(device, bea.pk, administrator).status_code == 409
