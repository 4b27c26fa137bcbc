from datetime import timedelta

import pytest
from django.utils import timezone

from integrations.dc09 import notices
from monitoring import technical_alerts
from monitoring.device_transfer import transfer_device
from monitoring.models import Trouble
from outage.storage import ListenerStore
from tests.factories import make_device, make_patient
from tests.integrations.dc09.hub import frame
from tests.integrations.dc09.test_listener import tell
from tracks import archive, timeline, workflow
from tracks.models import Message, Track


def say(*events, **more):
    for data in events:
        assert b'"ACK"' in tell(frame(data, "ADM-CID" if data[0].isdigit() else "SIA-DCS", **more))


def faults():
    return list(Track.objects.open().order_by("pk").values_list("alarm", "zone"))


@pytest.mark.parametrize(
    ("fault", "others", "restore"),
    [
        ("NAT", ["NRP", "NYR", "NMR"], "NAR0"),
        ("1301 00 000", ["6301 00 000", "3302 00 000"], "3301 00 000"),
        ("1381 01 002", ["3381 01 003", "3381 02 002", "3344 01 002"], "3381 01 002"),
        ("Nri1/MT03", ["NMJ4", "NMU3", "NMH3", "NFJ3", "Nri2/MJ3"], "NMJ3"),
        ("NMB3", ["NMJ3", "NMR3"], "NMU3"),
        ("NDL1", ["NDH2"], "NDH1"),
        ("NIA", ["NAR"], "NIR"),
    ],
)
def test_a_fault_is_raised_once_and_ended_only_by_its_own_restore(hub, fault, others, restore):
    say(restore, fault, fault, *others)
    technical_alerts.Sweeper().sweep()
    alert = Track.objects.open().get()
    assert (alert.kind, alert.count, alert.patient) == ("fault", 1, hub.patient)
    say(restore, restore)
    assert Track.objects.get().ending == "cleared"
    say(fault)
    assert len(faults()) == 1


def test_two_faults_of_a_zone_share_an_alert_until_both_have_ended(hub):
    say("NMT3^Pendant^/MB3/MT4", "NMJ3")
    assert faults() == [("sensor", "3"), ("sensor", "4")]
    say("NMU3")
    assert faults() == [("sensor", "4")]
    first, _, last = (entry.text for entry in timeline.read(Track.objects.get(zone="3")))
    assert first.endswith("Pendant (zone 3): not working properly.")
    assert last.endswith("The hub says that the fault has ended.")


def test_a_fault_that_staff_finish_comes_back_only_after_a_restore_or_half_a_day(
    hub, operator, time_machine
):
    def finish():
        workflow.finish(Track.objects.open().get().pk, by=operator, outcome="resolved")

    say("6301 00 000"), finish(), say("1301 00 000", "6301 00 000")
    assert faults() == []
    say("3301 00 000", "1301 00 000"), finish()
    time_machine.move_to(timezone.now() + timedelta(hours=13))
    say("6301 00 000")
    assert (faults(), Track.objects.count()) == ([("mains", "")], 3)


def test_a_fault_and_a_call_in_one_frame_are_two_alerts(hub):
    say("NAT/MA1", "NAR/MR1", blocks=[b"RBathroom"])
    assert [each.kind for each in Message.objects.all() if "Bathroom" in each.cause] == ["sos"]
    assert set(Track.objects.values_list("kind", "ending")) == {("sos", ""), ("fault", "cleared")}


def test_faults_are_bounded_and_a_call_is_not(hub, monkeypatch):
    monkeypatch.setattr(technical_alerts, "MOST_FROM_STRANGERS", 2)
    monkeypatch.setattr(technical_alerts, "MOST_FAULTS_OF_A_HUB", 3)
    say("NMT1/MT2/MT3/MT4")
    for account in (0x901, 0x901, 0x902, 0x903):
        say("NAT", account=account)
    say("NMA1", account=0x903)
    assert [each.sent_as for each in Track.objects.order_by("pk")] == [""] * 3 + [
        "901",
        "902",
        "903",
    ]
    assert Track.objects.get(sent_as="903").kind == "sos"


def test_an_unknown_hubs_fault_ends_by_its_restore_even_once_it_is_added(patient):
    say("NAT/MT1", "NAR")
    assert faults() == [("sensor", "1")]
    make_device(patient, identifier="831")
    say("NMJ1")
    assert faults() == []


def test_a_hub_that_is_handed_on_or_revoked_leaves_no_fault(hub):
    say("NAT")
    transfer_device(hub, other := make_patient("Bo Example"), by=None)
    say("6301 00 000")
    assert Track.objects.open().get().patient == other
    archive.revoke_device(hub, by=None)
    say("NAT")
    technical_alerts.Sweeper().sweep()
    assert (faults(), Trouble.objects.count()) == ([], 0)


def test_in_an_outage_notices_are_answered_and_later_stored_in_order(hub, outage):
    with outage():
        say("NAT", "NMT1", "NYT", "NMJ1")
        notices.store_kept(ListenerStore())
    say("NAR")
    for _ in range(2):
        notices.store_kept(ListenerStore())
    assert list(Track.objects.order_by("pk").values_list("kind", "alarm", "ending")) == [
        ("fault", "mains", "cleared"),
        ("fault", "sensor", "cleared"),
        ("low_battery", "", ""),
    ]


def test_a_kept_fault_is_not_the_next_patients(hub, outage):
    with outage():
        say("NAT")
    transfer_device(hub, make_patient("Bo Example"), by=None)
    notices.store_kept(ListenerStore())
    assert faults() == []


def test_a_notice_that_cannot_be_kept_is_not_answered(hub, outage, monkeypatch):
    monkeypatch.setattr(notices, "MOST_KEPT", 1)
    with outage():
        say("NAT")
        assert tell(frame("NMT1")) == b""
