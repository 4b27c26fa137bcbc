from datetime import timedelta

import pytest
from django.utils import timezone

from detection import synthetic
from patients.models import Device
from tests.factories import client_for, make_alert, make_patient
from tracks import archive, button_tests, timeline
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


@pytest.fixture
def clock(time_machine):
    time_machine.move_to(timezone.now(), tick=False)
    return time_machine


def press(device, at, **fields):
    sent = {"kind": "sos", "occurred_at": at.isoformat(), "lat": 5, "lon": 5} | fields
    return Track.objects.get(pk=client_for(device).post("/api/alerts", sent).json()["id"])


def said(alert):
    return " ".join(entry.text for entry in timeline.read(alert))


@pytest.mark.parametrize("names_her", [True, False])
def test_an_unsent_call_is_not_the_new_wearers(clock, device, patient, bea, operator, names_her):
    pressed_at = timezone.now()
    clock.shift(1)
    transfer_device(device, bea.pk, operator)
    button_tests.arm(device, by=operator)
    clock.shift(30)
    client_for(device).post("/api/heartbeat")

    alert = press(device, pressed_at, **({"patient_id": patient.pk} if names_her else {}))

    assert (alert.patient, alert.kind, alert.latitude) == (None, "sos", 5)
    assert f"It may be from patient {patient.pk}." in said(alert)
    assert Device.objects.get().fix is None
    assert client_for(device).get(f"/api/alerts/{alert.pk}").status_code == 404


def test_nor_is_a_fall_in_motion_that_was_held_back(clock, device, patient, bea, operator):
    sent = {"samples": synthetic.fall(), "occurred_at": timezone.now().isoformat()}
    clock.shift(1)
    transfer_device(device, bea.pk, operator)
    check = client_for(device).post("/api/motion", sent).json()["check"]
    client_for(device).post(f"/api/checks/{check['id']}/answer", {"ok": False})
    assert Track.objects.get().patient is None


@pytest.mark.parametrize("how", ["her id", "in touch", "reset", "former id, later", "no time"])
def test_the_new_wearers_own_call_stays_hers(clock, device, patient, bea, operator, how):
    transfer_device(device, bea.pk, operator)
    if how == "in touch":
        client_for(device).post("/api/heartbeat")
    clock.shift(360)
    now, slow = timezone.now(), timezone.now() - timedelta(hours=3)
    alert = {
        "her id": lambda: press(device, slow, patient_id=bea.pk),
        "in touch": lambda: press(device, slow),
        "reset": lambda: press(device, now.replace(2020, 1, 1)),
        "former id, later": lambda: press(device, now, patient_id=patient.pk),
        "no time": lambda: press(device, now, occurred_at=""),
    }[how]()
    assert alert.patient == bea


def test_a_fast_clock_does_not_make_an_old_call_hers(clock, device, bea, operator):
    by_its_clock = timezone.now() + timedelta(minutes=4)
    client_for(device).post(
        "/api/heartbeat", {"lat": 5, "lon": 5, "time": by_its_clock.isoformat()}
    )
    clock.shift(60)
    transfer_device(device, bea.pk, operator)
    assert press(device, by_its_clock).patient is None


def test_a_slow_clock_costs_nothing_on_a_device_that_never_changed_hands(device, patient):
    assert press(device, timezone.now() - timedelta(hours=3)).patient == patient


@pytest.mark.parametrize("is_held_back", [False, True])
def test_a_clock_that_was_slow_before_is_allowed_for(clock, device, bea, operator, is_held_back):
    def by_its_clock():
        return timezone.now() - timedelta(hours=3)

    where = {"lat": 5, "lon": 5, "time": by_its_clock().isoformat()}
    client_for(device).post("/api/heartbeat", where)
    earlier = by_its_clock()
    clock.shift(600)
    transfer_device(device, bea.pk, operator)
    alert = press(device, earlier if is_held_back else by_its_clock())
    assert alert.patient == (None if is_held_back else bea)
