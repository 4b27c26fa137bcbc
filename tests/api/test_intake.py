"""The six rules of POST /api/alerts."""

from datetime import timedelta

import pytest
from django.utils import timezone

from tests.factories import client_for, make_device, make_patient
from tests.queries import queries_of
from tracks import archive, workflow
from tracks.models import Message, Track

HERE = {"latitude": 51.5, "longitude": -0.12}
THERE = {"latitude": 48.2, "longitude": 16.37}


def post(caller, path="/api/alerts", **body):
    return client_for(caller).post(path, body)


def ago(**period):
    return (timezone.now() - timedelta(**period)).isoformat()


def finish(alert_id, operator):
    workflow.respond(alert_id, by=operator)
    workflow.dispatch(alert_id, by=operator, state="arrived")
    workflow.finish(alert_id, by=operator, outcome="helped")


@pytest.mark.parametrize("path", ["/api/alerts", "/api/alerts/"])
def test_a_call_for_help_raises_a_pending_alert(device, path):
    reply = post(device, path, **HERE, accuracy=8, battery=64)

    track = Track.objects.get()
    assert reply.status_code == 201
    assert reply.json() == {
        "id": track.pk,
        "patient_id": device.patient_id,
        "kind": "fall",
        "status": "pending",
        "count": 1,
        "dispatch": None,
        "warnings": [],
        **HERE,
    }
    assert (track.status, track.accuracy, track.battery) == (1, 8, 64)


def test_an_alert_counts_as_hearing_from_the_device(device):
    post(device, **HERE, battery=40)
    device.refresh_from_db()
    assert (device.battery, device.latitude) == (40, 51.5)
    assert device.last_seen_at is not None


def test_a_device_may_know_the_server_by_any_name(device):
    assert client_for(device).post("/api/alerts", HTTP_HOST="192.0.2.7").status_code == 201


def test_a_message_from_hours_ago_is_raised_with_its_age(device):
    assert post(device, occurred_at=ago(hours=9)).status_code == 201
    track = Track.objects.get()
    assert round((track.created_at - track.occurred_at) / timedelta(hours=1)) == 9


class TestRetries:
    def test_a_resend_after_a_lost_reply_changes_nothing(self, device):
        first = post(device, event_id="e1", **HERE)
        again = post(device, event_id="e1", **THERE)
        assert (again.status_code, again.json()) == (200, first.json())
        assert Message.objects.count() == 1

    def test_the_idempotency_header_is_an_event_id(self, device):
        post(device, event_id="e1")
        again = client_for(device).post("/api/alerts", headers={"Idempotency-Key": "e1"})
        assert again.json()["count"] == 1

    @pytest.mark.parametrize(
        "change", [{"event_id": "e2"}, {"kind": "sos"}, {"occurred_at": 1772615701}]
    )
    def test_any_difference_makes_it_a_new_message(self, device, change):
        body = {"event_id": "e1", "kind": "fall", "occurred_at": 1772615700}
        post(device, **body)
        assert post(device, **body | change).json()["count"] == 2

    def test_without_an_event_id_nothing_is_a_retry(self, device):
        post(device, occurred_at=1772615700)
        assert post(device, occurred_at=1772615700).json()["count"] == 2

    def test_another_device_may_use_the_same_event_id(self, device):
        post(device, event_id="1")
        assert post(make_device(device.patient), event_id="1").json()["count"] == 2

    def test_a_gateway_may_use_the_same_event_id_for_another_patient(self, gateway):
        replies = [post(gateway, event_id="1", patient_id=make_patient().pk) for _ in range(2)]
        assert [reply.status_code for reply in replies] == [201, 201]

    def test_a_retry_counts_until_an_hour_after_the_end(self, device, operator, time_machine):
        body = {"event_id": "e1", "occurred_at": ago(seconds=1)}
        first = post(device, **body).json()["id"]
        time_machine.move_to(timezone.now() + timedelta(days=1))
        assert post(device, **body).json()["count"] == 1
        finish(first, operator)

        time_machine.shift(timedelta(minutes=59))
        assert post(device, **body).json()["status"] == "finished"
        time_machine.shift(timedelta(minutes=2))
        assert [post(device, **body).status_code for _ in range(2)] == [201, 200]

    @pytest.mark.parametrize("clock", [{}, {"occurred_at": 12}])
    def test_with_no_usable_time_it_counts_for_five_minutes(self, device, time_machine, clock):
        time_machine.move_to(timezone.now(), tick=False)
        post(device, event_id="1", **clock)
        time_machine.shift(timedelta(seconds=290))
        assert post(device, event_id="1", **clock).json()["count"] == 1
        time_machine.shift(timedelta(seconds=20))
        assert post(device, event_id="1", **clock).json()["count"] == 2


class TestRepeats:
    def test_a_second_emergency_joins_the_first(self, device):
        first = post(device, **HERE).json()
        second = post(device, kind="sos", **THERE)
        assert (second.status_code, second.json()) == (200, first | THERE | {"count": 2})

    def test_a_replayed_old_fix_never_replaces_a_newer_one(self, device):
        post(device, **HERE, occurred_at=ago(seconds=5))
        assert post(device, **THERE, occurred_at=ago(hours=1)).json()["latitude"] == 51.5

    def test_a_fast_clock_does_not_pin_the_fix(self, device):
        post(device, **HERE, occurred_at=ago(minutes=-3))
        assert post(device, **THERE).json()["latitude"] == 48.2

    def test_a_message_with_no_fix_keeps_the_one_there_is(self, device):
        post(device, **HERE)
        assert post(device, latitude=0, longitude=0).json()["latitude"] == 51.5

    def test_a_test_and_an_emergency_never_join(self, device):
        ids = [post(device, kind=kind).json()["id"] for kind in ("test", "fall", "test")]
        assert ids[0] == ids[2] != ids[1]
        assert Track.objects.get(pk=ids[1]).count == 1

    def test_a_finished_alert_absorbs_nothing(self, device, operator):
        finish(post(device).json()["id"], operator)
        assert post(device).status_code == 201


class TestWhoseAlert:
    def test_a_device_cannot_speak_for_another_patient(self, device):
        reply = post(device, patient_id=make_patient("Other").pk).json()
        assert reply["patient_id"] == device.patient_id
        assert "patient_id" in reply["warnings"][0]

    def test_naming_its_own_patient_is_no_fault(self, device):
        assert post(device, patient_id=str(device.patient_id)).json()["warnings"] == []

    def test_a_gateway_names_the_patient(self, gateway, patient):
        assert post(gateway, patient_id=patient.pk).json()["patient_id"] == patient.pk

    @pytest.mark.parametrize("named", ["999999", "bed 4", "9" * 40])
    def test_a_stranger_is_raised_with_what_was_sent(self, gateway, named):
        reply = post(gateway, patient_id=named)
        assert (reply.status_code, reply.json()["patient_id"]) == (201, None)
        assert Track.objects.get().sent_as == named
        assert post(gateway, patient_id=named).json()["count"] == 2

    def test_two_calls_from_nobody_in_particular_stay_apart(self, gateway):
        assert [post(gateway).status_code for _ in range(2)] == [201, 201]

    def test_a_revoked_device_is_unknown(self, device):
        archive.revoke_device(device, by=None)
        assert post(device).status_code == 401
        assert not Track.objects.exists()

    def test_a_stranger_is_told_how_to_authenticate(self, client, db):
        reply = client.post("/api/alerts")
        assert (reply.status_code, reply["WWW-Authenticate"]) == (401, "Bearer")

    def test_an_archived_patients_emergency_is_raised_and_marked(self, device, viewer):
        archive.archive_patient(device.patient, by=None)
        alert_id = post(device).json()["id"]
        assert client_for(viewer).get(f"/api/alerts/{alert_id}").json()["patient_archived"]


class TestFromStaff:
    def test_an_operator_raises_an_alert_for_a_patient(self, operator, patient):
        reply = post(operator, patient_id=patient.pk, kind="sos")
        assert (reply.status_code, reply.json()["status"]) == (201, "pending")
        assert reply.json()["timeline"][0]["by"] == "olga"

    @pytest.mark.parametrize("body", [{}, {"patient_id": 999999}, {"patient_id": "x"}])
    def test_staff_must_name_a_known_patient(self, operator, body):
        reply = post(operator, **body)
        assert reply.status_code == 400
        assert "patient_id" in reply.json()["detail"]

    def test_a_viewer_cannot(self, viewer, patient):
        assert post(viewer, patient_id=patient.pk).status_code == 403


class TestAfterwards:
    @pytest.fixture
    def path(self, device):
        return f"/api/alerts/{post(device).json()['id']}"

    def test_the_device_sees_the_dispatch_and_nothing_clinical(self, device, operator, path):
        post(operator, f"{path}/respond")
        seen = client_for(device).get(path).json()
        assert (seen["status"], seen["dispatch"]) == ("processed", {"state": "requested"})
        assert not {"owner", "timeline", "calls"} & set(seen)

    def test_a_late_location_joins_the_alert_and_is_no_message(self, device, path):
        reply = post(device, f"{path}/location", **HERE).json()
        assert (reply["latitude"], reply["count"]) == (51.5, 1)
        older = post(device, f"{path}/location", **THERE, occurred_at=ago(minutes=5))
        assert (older.status_code, older.json()["latitude"]) == (200, 51.5)

    @pytest.mark.parametrize("route", ["location", "cancel"])
    def test_a_device_that_follows_up_is_not_silent(self, device, path, route, time_machine):
        time_machine.move_to(timezone.now() + timedelta(minutes=10), tick=False)
        post(device, f"{path}/{route}", **HERE)
        device.refresh_from_db()
        assert device.last_seen_at == timezone.now()

    def test_a_bad_location_lets_the_phones_queue_move_on(self, device, path):
        reply = post(device, f"{path}/location", latitude="north", longitude=2)
        assert reply.status_code == 200
        assert "latitude" in reply.json()["warnings"][0]

    def test_all_right_is_shown_once_and_ends_nothing(self, device, viewer, path):
        assert [post(device, f"{path}/cancel").json()["status"] for _ in range(2)] == [
            "pending"
        ] * 2
        alert = client_for(viewer).get(path).json()
        assert [entry["kind"] for entry in alert["timeline"]] == ["message", "cancelled"]
        assert alert["cancelled_at"]

    def test_a_new_call_takes_all_right_back(self, device, path):
        post(device, f"{path}/cancel")
        post(device)
        assert Track.objects.get().cancelled_at is None

    def test_other_devices_cannot_reach_the_alert(self, gateway, path):
        for other in (gateway, make_device(make_patient("Other"))):
            assert client_for(other).get(path).status_code == 404
            assert post(other, f"{path}/cancel").status_code == 404
            assert post(other, f"{path}/location", **HERE).status_code == 404

    def test_a_gateway_follows_the_alerts_that_it_sent(self, gateway, device, path):
        post(gateway, patient_id=device.patient_id)
        assert client_for(gateway).get(path).status_code == 200


def test_a_new_alerts_queries_do_not_grow_with_the_alerts(db):
    def new_alert():
        client = client_for(make_device(make_patient()))
        call = {"event_id": "e1", "battery": 50, **HERE}
        return len(queries_of(lambda: client.post("/api/alerts", call)))

    assert len({new_alert() for _ in range(5)}) == 1
    assert Track.objects.count() == 5


@pytest.mark.parametrize(
    ("named", "whom", "warnings"),
    [
        ({"record_number": "{ada:07}"}, "Bea", 0),
        ({"patient_id": "{ada:07}"}, None, 1),
        ({"patient_id": "{ada}", "record_number": "{ada:07}"}, None, 1),
        ({"patient_id": "{bea}", "record_number": "{ada:07}"}, "Bea", 0),
        ({"patient_id": "{ada}", "record_number": "unheard of"}, "Ada", 1),
        ({"record_number": "{ada}"}, None, 1),
    ],
)
def test_a_record_number_is_never_taken_for_an_id(gateway, named, whom, warnings):
    ada = make_patient("Ada")
    bea = make_patient("Bea", record_number=f"{ada.pk:07}")
    sent = {name: value.format(ada=ada.pk, bea=bea.pk) for name, value in named.items()}
    reply = client_for(gateway).post("/api/alerts", sent).json()
    expected = {"Ada": ada.pk, "Bea": bea.pk, None: None}[whom]
    assert (reply["patient_id"], len(reply["warnings"])) == (expected, warnings)
