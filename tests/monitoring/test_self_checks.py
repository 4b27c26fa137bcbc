from datetime import datetime, timedelta

import pytest
from django.utils import timezone

from detection import Fall, synthetic
from mas.server.worker import JOBS
from monitoring import self_checks
from monitoring.models import SelfCheck
from tests.factories import client_for, make_device, make_patient
from tests.monitoring.wearables import send_motion
from tracks import archive
from tracks.models import Track
from tracks.terms import Kind

FALL = synthetic.fall(seconds=16, at=8)


@pytest.fixture
def check(device, clock):
    return send_motion(device, FALL, event_id="a", latitude=48.2, longitude=16.3).json()["check"]


def answer(device, check, ok):
    return client_for(device).post(f"/api/checks/{check['id']}/answer", {"ok": ok})


def run_out(clock):
    clock.shift(30)
    for job, _ in JOBS:
        job()


def test_a_fall_opens_a_check_and_no_alert_yet(device, clock):
    verdict = send_motion(device, FALL).json()
    check = verdict["check"]
    assert (verdict["fall"], verdict["direction"]) == (True, "forward")
    assert (check["state"], check["seconds_left"], check["alert"]) == ("open", 30, None)
    assert datetime.fromisoformat(check["expires_at"]) == timezone.now() + timedelta(seconds=30)
    clock.shift(29)
    self_checks.expire_due()
    assert not Track.objects.exists()


@pytest.mark.parametrize("after", [0.05, 0.3, 0.5, 1, 2])
def test_a_fall_that_stops_the_sensor_opens_a_check(device, after):
    assert send_motion(device, [row for row in FALL if row[0] <= 8 + after]).json()["fall"]


def test_a_run_that_is_cut_off_opens_nothing(device):
    run = synthetic.running()
    assert not any(send_motion(device, run[:-cut]).json()["fall"] for cut in range(1, 20, 3))


def test_walking_opens_nothing_but_is_a_sign_of_life(device):
    verdict = send_motion(device, synthetic.walking()).json()
    assert (verdict["fall"], verdict["direction"], verdict["check"]) == (False, None, None)
    device.refresh_from_db()
    assert device.last_seen_at


def test_no_answer_raises_one_fall_with_its_place_and_time(device, check, clock):
    sent_at = timezone.now()
    run_out(clock)
    run_out(clock)
    alert = Track.objects.get()
    assert (alert.kind, alert.count, alert.latitude) == (Kind.FALL, 1, 48.2)
    assert (sent_at - alert.occurred_at).total_seconds() == pytest.approx(8, abs=0.5)
    device.refresh_from_db()
    assert device.last_seen_at == sent_at


def test_the_alert_has_a_fix_that_came_during_the_countdown(device, check, clock):
    clock.shift(1)
    client_for(device).post("/api/heartbeat", {"latitude": 50, "longitude": 8})
    run_out(clock)
    assert Track.objects.get().latitude == 50


def test_all_right_raises_nothing(device, check, clock):
    assert answer(device, check, True).json()["state"] == "ok"
    run_out(clock)
    assert not Track.objects.exists()


def test_asking_for_help_raises_at_once_and_counts_once(device, check, clock):
    first, again = answer(device, check, False).json(), answer(device, check, "false").json()
    run_out(clock)
    assert first["alert"] == again["alert"]
    assert (first["alert"]["id"], 1) == Track.objects.values_list("pk", "count").get()


def test_help_can_be_asked_for_after_all_right(device, check):
    answer(device, check, True)
    assert answer(device, check, False).json()["alert"]["status"] == "pending"


@pytest.mark.parametrize("worker_was_first", [True, False])
def test_a_late_all_right_is_shown_to_staff_and_ends_nothing(
    device, check, clock, worker_was_first
):
    clock.shift(30)
    if worker_was_first:
        self_checks.expire_due()
    assert answer(device, check, True).json()["alert"]["status"] == "pending"
    assert Track.objects.get().cancelled_at


def test_a_late_call_for_help_joins_the_alert(device, check, clock):
    run_out(clock)
    answer(device, check, False)
    answer(device, check, False)
    assert Track.objects.get().count == 2


@pytest.mark.parametrize("said", [None, "", "perhaps", 2, [True], {}])
def test_an_unclear_answer_leaves_the_deadline_standing(device, check, clock, said):
    assert answer(device, check, said).status_code == 400
    run_out(clock)
    assert Track.objects.exists()


def test_a_phone_that_looks_after_the_deadline_finds_its_alert_without_a_worker(
    device, check, clock
):
    clock.shift(30)
    seen = client_for(device).get(f"/api/checks/{check['id']}").json()
    assert (seen["state"], seen["alert"]["id"]) == ("no_answer", Track.objects.get().pk)


def test_only_the_device_that_was_asked_can_answer(device, check, operator):
    assert answer(make_device(make_patient()), check, True).status_code == 404
    assert answer(operator, check, True).status_code == 403
    assert SelfCheck.objects.get().is_open


def test_a_check_outlives_its_devices_revocation_and_its_patients_archiving(device, check, clock):
    archive.revoke_device(device, by=None)
    archive.archive_patient(device.patient, by=None)
    assert answer(device, check, True).status_code == 401
    run_out(clock)
    assert Track.objects.open().get().patient == device.patient


def test_a_retry_gets_the_same_check_even_once_it_is_answered(device, check, clock):
    clock.shift(5)
    again = send_motion(device, FALL, event_id="a").json()["check"]
    assert again == check | {"seconds_left": 25}
    answer(device, check, True)
    assert send_motion(device, FALL, event_id="a").json()["check"]["state"] == "ok"


@pytest.mark.parametrize("clock_restarts", [True, False])
def test_an_overlapping_window_of_an_answered_fall_opens_no_check(device, check, clock_restarts):
    answer(device, check, True)
    later = [[t - 2 * clock_restarts, *axes] for t, *axes in FALL if t >= 2]
    assert send_motion(device, later, event_id="b").json()["check"]["id"] == check["id"]


def test_another_fall_does_not_put_off_an_open_checks_deadline(device, check, clock):
    clock.shift(20)
    other = send_motion(device, synthetic.fall(direction="backward"), event_id="b").json()["check"]
    assert (other["id"], other["seconds_left"]) == (check["id"], 10)


def test_a_new_fall_is_asked_about_even_under_a_reused_event_id(device, check):
    answer(device, check, True)
    other = synthetic.fall(seconds=16, at=8, direction="backward")
    assert send_motion(device, other, event_id="a").json()["check"]["state"] == "open"


def test_an_unsure_detector_asks(device, monkeypatch):
    def unsure(recording, include_unsure):
        return [Fall(5, sure=False)] if include_unsure else []

    monkeypatch.setattr(device.detector(), "detect", unsure)
    assert send_motion(device, synthetic.walking()).json()["check"]["state"] == "open"


def test_the_extra_detector_can_open_a_check_by_itself(patient):
    jump = synthetic.jump()
    assert not send_motion(make_device(patient), jump).json()["fall"]
    assert send_motion(make_device(patient, extra_detector="irwan-tuned"), jump).json()["fall"]
    assert SelfCheck.objects.get().impact.detector == "irwan-tuned"


def test_an_extra_detector_that_fails_does_not_cost_the_fall(patient):
    assert send_motion(make_device(patient, extra_detector="withdrawn"), FALL).json()["fall"]


def test_a_gateways_wearers_are_asked_apart(gateway, patient, clock):
    for named in (patient.pk, "stranger"):
        send_motion(gateway, FALL, patient_id=named, event_id="1")
    run_out(clock)
    alerts = set(Track.objects.values_list("patient", "sent_as"))
    assert alerts == {(patient.pk, ""), (None, "stranger")}
