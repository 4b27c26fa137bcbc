import pytest
from django.utils import timezone

from monitoring import technical_alerts, uptime
from monitoring.models import Pulse
from patients.models import Device
from tests.factories import client_for, make_alert, make_device, make_patient
from tests.queries import queries_of
from tracks import archive, timeline, workflow
from tracks.models import Track
from tracks.terms import Ending, Kind, Outcome

WEB, WORKER = Pulse.Part.WEB, Pulse.Part.WORKER


@pytest.fixture
def run_for(clock, db):
    """Let seconds pass with these parts of MAS running. With none, the database is down."""

    def run(seconds, parts=(WEB, WORKER)):
        for _ in range(seconds // 2):
            clock.shift(2)
            # The sweep first: a worker that comes back may run it before any pulse.
            if WORKER in parts:
                technical_alerts.Sweeper().sweep()
            for part in parts:
                uptime.record_pulse(part)
        if WORKER in parts:
            technical_alerts.Sweeper().sweep()

    run(2)
    return run


@pytest.fixture
def watch(patient, run_for):
    watch = make_device(patient, check_in_seconds=10)
    beat(watch)
    return watch


def beat(device, **fields):
    assert client_for(device).post("/api/heartbeat", fields).status_code == 200


def open_kinds():
    return list(Track.objects.open().order_by("pk").values_list("kind", flat=True))


def test_silence_for_twice_the_interval_raises_one_alert(watch, run_for):
    run_for(18)
    assert open_kinds() == []
    run_for(2)
    assert open_kinds() == [Kind.LOST_CONTACT]
    run_for(44)
    alert = Track.objects.get()
    assert (alert.count, alert.patient, alert.device) == (1, watch.patient, watch)


def test_each_device_has_its_own_interval(patient, run_for):
    devices = [make_device(patient, check_in_seconds=seconds) for seconds in (2, 5, 60)]
    for device in devices:
        beat(device)
    run_for(10)
    assert {alert.device for alert in Track.objects.all()} == set(devices[:2])


def test_a_device_just_added_or_not_expected_is_not_missed(patient, device, run_for):
    make_device(patient, check_in_seconds=1)
    beat(device)
    run_for(10)
    assert open_kinds() == []


def test_a_device_never_heard_is_missed_after_a_day_of_listening(patient, device, run_for, clock):
    def listen_for(hours):
        clock.shift(hours * 3600)
        Pulse.objects.update(until=timezone.now())
        technical_alerts.Sweeper().sweep()

    listen_for(48)
    pendant = make_device(patient, check_in_seconds=60, created_at=device.created_at)
    listen_for(23)
    clock.shift(5 * 3600)
    run_for(2)
    assert open_kinds() == []
    listen_for(1), listen_for(1)
    alert = Track.objects.get(device=pendant, kind=Kind.LOST_CONTACT)
    beat(pendant)
    raised, cleared = (entry.text for entry in timeline.read(alert))
    assert raised.endswith("It should check in every 60 s, but MAS has never heard from it.")
    assert cleared.endswith("The device was heard for the first time.")
    assert Track.objects.get().ending == Ending.CLEARED


def test_a_silent_gateway_is_missed_too(run_for):
    beat(make_device(check_in_seconds=1))
    run_for(6)
    assert Track.objects.get().patient is None


def test_a_heartbeat_clears_lost_contact_at_once_and_new_silence_raises_again(watch, run_for):
    run_for(20)
    beat(watch)
    alert = Track.objects.get()
    assert (alert.ending, alert.outcome) == (Ending.CLEARED, Outcome.RESOLVED)
    run_for(20)
    assert open_kinds() == [Kind.LOST_CONTACT]


def test_a_call_for_help_clears_lost_contact_and_is_an_alert_of_its_own(watch, run_for):
    run_for(20)
    make_alert(watch, kind=Kind.SOS)
    run_for(2)
    assert open_kinds() == [Kind.SOS]


def test_lost_contact_clears_when_check_ins_are_no_longer_expected(watch, run_for):
    run_for(20)
    Device.objects.update(check_in_seconds=None)
    run_for(2)
    assert open_kinds() == []


def test_an_alert_that_staff_finish_is_not_raised_again_while_its_cause_lasts(
    watch, run_for, operator
):
    beat(watch, battery=5)
    run_for(20)
    for alert in Track.objects.all():
        workflow.finish(alert.pk, by=operator, outcome=Outcome.RESOLVED)
    run_for(44)
    beat(watch, battery=4)
    assert (Track.objects.count(), open_kinds()) == (2, [])


@pytest.mark.parametrize("running", [(), (WORKER,)], ids=["all down", "worker alone"])
def test_silence_counts_from_the_servers_return(watch, run_for, running):
    run_for(60, running)
    run_for(20)
    assert open_kinds() == []
    run_for(2)
    assert open_kinds() == [Kind.LOST_CONTACT]


def test_silence_while_only_the_worker_was_down_counts(watch, run_for):
    run_for(30, [WEB])
    run_for(2)
    assert open_kinds() == [Kind.LOST_CONTACT]


def test_the_worker_is_alive_only_while_it_pulses(db, clock):
    assert not uptime.worker_is_alive()
    uptime.record_pulse()
    assert uptime.worker_is_alive()
    clock.shift(16)
    uptime.record_pulse(WEB)
    assert not uptime.worker_is_alive()


def test_a_wavering_battery_raises_once_and_clears_when_charged(device):
    for level, kinds in [(16, 0), (15, 1), (17, 1), (14, 1), (19, 1), (20, 0), (16, 0)]:
        beat(device, battery=level)
        assert open_kinds() == [Kind.LOW_BATTERY] * kinds, level
    assert Track.objects.get().count == 1
    beat(device, battery=0)
    assert open_kinds() == [Kind.LOW_BATTERY]


def test_a_battery_reported_with_an_alert_raises_and_clears_too(device, settings):
    settings.MAS_LOW_BATTERY_PERCENT = 30
    make_alert(device, battery=25)
    technical_alerts.Sweeper().sweep()
    assert open_kinds() == [Kind.FALL, Kind.LOW_BATTERY]
    make_alert(device, battery=90)
    technical_alerts.Sweeper().sweep()
    assert open_kinds() == [Kind.FALL]


def test_a_trackers_own_warning_is_raised_again_on_a_later_day(device, clock, operator):
    beat(device, battery=80)
    technical_alerts.take_battery_warning(device, None)
    technical_alerts.Sweeper().sweep()
    workflow.finish(Track.objects.open().get().pk, by=operator, outcome=Outcome.RESOLVED)
    technical_alerts.take_battery_warning(device, None)
    assert open_kinds() == []
    clock.shift(24 * 3600)
    technical_alerts.take_battery_warning(device, None)
    assert open_kinds() == [Kind.LOW_BATTERY]


def test_nothing_is_raised_for_an_archived_patient_until_they_are_restored(watch, run_for):
    run_for(20)
    archive.archive_patient(watch.patient, by=None)
    beat(watch, battery=3)
    run_for(22)
    assert open_kinds() == []
    archive.restore_patient(watch.patient, by=None)
    run_for(2)
    assert open_kinds() == [Kind.LOST_CONTACT, Kind.LOW_BATTERY]


def test_nothing_is_raised_for_a_revoked_device(watch, run_for):
    beat(watch, battery=3)
    archive.revoke_device(watch, by=None)
    run_for(22)
    assert open_kinds() == []


def test_a_sweeps_queries_do_not_grow_with_the_devices(run_for):
    def with_more(devices):
        patient = make_patient()
        for _ in range(devices):
            make_device(patient, check_in_seconds=1)
        run_for(4)
        Device.objects.update(last_seen_at=timezone.now(), battery=80)
        # This one clears the alerts of those that had gone silent.
        technical_alerts.Sweeper().sweep()
        return len(queries_of(technical_alerts.Sweeper().sweep))

    assert with_more(1) == with_more(20)


def test_restarts_forgive_only_the_time_that_mas_was_away(watch, run_for):
    for _ in range(3):
        run_for(30, ())
        run_for(8)
    assert open_kinds() == []
    run_for(2)
    assert open_kinds() == [Kind.LOST_CONTACT]


def test_among_many_devices_a_sweep_pauses_unless_it_has_left_some(patient, monkeypatch):
    monkeypatch.setattr(technical_alerts, "DEVICES_READ_A_SECOND", 1e-9)
    monkeypatch.setattr(technical_alerts, "MOST_IN_A_SWEEP", 2)
    sweeper, raised = technical_alerts.Sweeper(), []
    for seconds, flat in ((0, 3), (0, 0), (4, 1), (5, 0)):
        monkeypatch.setattr(technical_alerts, "monotonic", lambda now=seconds: now)
        for _ in range(flat):
            make_device(patient, battery=3)
        sweeper.sweep()
        raised.append(Track.objects.count())
    assert raised == [2, 3, 3, 4]
