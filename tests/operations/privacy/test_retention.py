from datetime import timedelta

from django.contrib.sessions.models import Session
from django.utils import timezone

from detection import synthetic
from monitoring.models import Impact
from operations.privacy import retention
from patients.models import Device
from patients.position import Fix
from tests.factories import client_for, make_alert
from tracks import endings
from tracks.facts import own_words
from tracks.models import Track
from tracks.terms import Kind


def located(model):
    return model.objects.filter(latitude__isnull=False).count()


def after(time_machine, **time):
    time_machine.move_to(timezone.now() + timedelta(**time))
    retention.enforce()


def test_positions_go_after_ninety_days_unless_the_alert_is_open(db, time_machine, monkeypatch):
    monkeypatch.setattr(retention, "AT_A_TIME", 2)
    fix = Fix(51.5, -0.1, 5, timezone.now())
    still_open = make_alert(fix=fix)
    for _ in range(5):
        endings.clear(make_alert(kind=Kind.TEST, fix=fix).pk, why=own_words("Done."))
    after(time_machine, days=89)
    assert (located(Track), located(Device)) == (6, 6)
    after(time_machine, days=2)
    assert (located(Track), located(Device)) == (1, 0)
    assert Track.objects.get(pk=still_open.pk).fix == fix
    assert Track.objects.count() == 6


def test_motion_goes_after_thirty_days(device, time_machine):
    phone = client_for(device)
    check = phone.post("/api/motion", {"samples": synthetic.fall()}).json()["check"]
    phone.post(f"/api/checks/{check['id']}/answer", {"ok": True})
    after(time_machine, days=29)
    assert Impact.objects.get().samples
    after(time_machine, days=2)
    assert Impact.objects.get().samples is None


def test_expired_sessions_are_cleared(client, viewer, time_machine):
    client.force_login(viewer)
    after(time_machine, days=29)
    assert Session.objects.exists()
    after(time_machine, days=2)
    assert not Session.objects.exists()
