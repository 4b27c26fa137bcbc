"""The administrator's page, the desk's warnings, retention and erasure."""

from datetime import timedelta

import pytest
import time_machine
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.utils import timezone

from accounts.models import Access
from integrations.hl7 import listener
from integrations.hl7.models import AppliedMessage, FeedMemory, UnusableMessage
from monitoring.uptime import record_pulse
from operations import health
from operations.privacy import retention
from operations.privacy.erasure import erase_patient
from tests.integrations.hl7.messages import adt, pid, record, send

pytestmark = pytest.mark.django_db

PAGE = "/admin/hl7/unusablemessage/"


@pytest.fixture
def with_feed(settings):
    settings.MAS_HL7_BIND = ("127.0.0.1", 2575)


def later(**length):
    return time_machine.travel(timezone.now() + timedelta(**length))


def desk(client, user, *, is_listening=True):
    """/healthz's status, the desk's warnings, and what sounds."""
    for part in ["worker", "hl7"][: 1 + is_listening]:
        record_pulse(part)
    client.force_login(user)
    probe, status = client.get("/healthz"), client.get("/wall/status/").json()
    return probe.status_code, "beds may be out of date" in status["warnings"], status["faults"]


def test_without_the_setting_there_is_no_page_warning_or_query(client, administrator):
    assert desk(client, administrator, is_listening=False) == (200, False, [])
    assert "HL7" not in client.get("/admin/").text
    with CaptureQueriesContext(connection) as queries:
        health.check()
    assert not any("hl7" in query["sql"] for query in queries)


def test_a_listener_that_is_down_shows_on_the_desk_and_in_healthz(with_feed, client, viewer):
    assert desk(client, viewer, is_listening=False) == (503, True, [])
    assert client.get("/readyz").status_code == 200
    assert desk(client, viewer) == (200, False, [])


def test_a_quiet_feed_warns_in_silence_until_a_message_is_accepted(with_feed, client, viewer):
    send(adt("A01"))
    with later(hours=2, seconds=1):
        send(adt("A01", mode="T"))
        assert desk(client, viewer) == (200, True, [])
        send(adt("A02"))
        assert desk(client, viewer) == (200, False, [])


def test_the_page_gives_the_cause_and_a_look_at_the_text_is_logged(
    with_feed, client, administrator
):
    send(adt("A01"))
    send(adt("A01", pid(name="<b>Example^Ada"), mode="T"))
    client.force_login(administrator)
    listing = client.get(PAGE).text
    assert ("Last heard" in listing, "MSH-11" in listing, "Example" in listing) == (
        True,
        True,
        False,
    )
    assert (
        "&lt;b&gt;Example" in client.get(f"{PAGE}{UnusableMessage.objects.get().pk}/change/").text
    )
    assert Access.objects.get(action="viewed").patient_id == record().pk


def test_only_so_many_are_kept_and_only_for_so_long(monkeypatch):
    monkeypatch.setattr(listener, "MOST_UNUSABLE_KEPT", 2)
    for message in ("one", "two", "three", adt("A01")):
        send(message)
    for days, kept, applied in [(13, {"two", "three"}, 1), (15, set(), 1), (31, set(), 0)]:
        with later(days=days):
            retention.enforce()
        assert {each.text for each in UnusableMessage.objects.all()} == kept
        assert AppliedMessage.objects.count() == applied


def test_erasure_reaches_kept_messages_and_those_that_come_later():
    send(adt("A01"))
    for about in (pid(name=""), pid(""), "MRG|0100", pid("200", "Sample^Bo")):
        send(adt("A01", about, mode="T"))
    erase_patient(record(), by=None)
    assert "Sample" in UnusableMessage.objects.get().text
    for message in (adt("A01"), adt("A01", mode="T"), pid()):
        send(message)
    assert UnusableMessage.objects.count() == 4
    assert "Example" not in str(list(UnusableMessage.objects.values()))
    assert not FeedMemory.objects.exists()
