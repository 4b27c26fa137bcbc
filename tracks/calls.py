"""What a device can do: call for help, give its position, or say that its wearer is all right.

Reading a call needs no database, so a call that cannot be stored can be kept for later.
"""

import secrets
from dataclasses import dataclass, field, replace
from datetime import timedelta

from django.db import transaction
from django.db.models import Exists, OuterRef, Q
from django.utils import timezone

from patients.devices import find_tracker
from patients.models import Device
from patients.position import Fix
from patients.senders import NamedSender, find_sender
from tracks import button_tests, feed, intake, timeline
from tracks.facts import fact
from tracks.models import Message, Track, TrackQuerySet
from tracks.terms import TECHNICAL_KINDS, EventKind

# Watches go on sending positions for a day.
FOLLOW_UPS_LAST = timedelta(hours=25)


@dataclass(frozen=True)
class HelpCall:
    signal: intake.Signal
    patient_id: str = ""
    record_number: str = ""
    """These two are whom it named, as sent."""
    tracker: str | None = None
    """The `identifier` of the device that a gateway, or a listener, has it from."""
    check_id: int | None = None
    """The self-check that it ends. `monitoring.self_checks` raises such a call's alert."""
    call_id: str = field(default_factory=lambda: secrets.token_hex(16))
    identifier_type: str = ""
    """What `tracker` is, if it is a phone number, a hub's account or a topic."""
    is_follow_up: bool = False
    """It tells more of an earlier call, and is one itself only if that never came."""

    @property
    def identified_signal(self) -> intake.Signal:
        return replace(self.signal, call_id=self.call_id)


def take(call: HelpCall, sender: Device | None = None) -> intake.Receipt:
    """`sender` is the device whose token came with it. One with an `identifier_type` needs none."""
    signal = call.identified_signal
    if call.identifier_type or sender is None:
        return take_from(find_sender(call.tracker or "", call.identifier_type), call)
    if call.tracker is None:
        return button_tests.take_press(signal, sender) or intake.receive(
            signal, sender, patient_id=call.patient_id, record_number=call.record_number
        )
    if tracker := find_tracker(call.tracker):
        return button_tests.take_press(signal, tracker) or intake.receive(signal, tracker)
    # Not through `receive`, which would take a short identifier for a patient's id.
    return intake.raise_alert(signal, patient=None, device=sender, sent_as=call.tracker)


def take_from(sender: NamedSender, call: HelpCall) -> intake.Receipt:
    signal, device = call.identified_signal, sender.device
    if call.is_follow_up and (earlier := _alert_that_it_updates(sender)):
        fix = device.dated(signal.fix) if device else signal.fix
        return intake.Receipt(locate(earlier.pk, fix, device), False, signal.warnings)
    if device:
        return button_tests.take_press(signal, device) or intake.receive(signal, device)
    return intake.raise_alert(
        signal, patient=sender.patient, sent_as=sender.identifier, sent_by=sender.identifier_type
    )


def alerts_about(sender: NamedSender) -> TrackQuerySet:
    """Its patient's, or else those that it has raised."""
    if sender.patient:
        return Track.objects.filter(patient=sender.patient)
    if sender.device:
        return Track.objects.filter(device=sender.device)
    its_own = Track.objects.filter(sent_by=sender.identifier_type, sent_as=sender.identifier[:200])
    return its_own.exclude(sent_as="").exclude(sent_by="")


def _alert_that_it_updates(sender: NamedSender) -> Track | None:
    alerts = alerts_about(sender)
    lately = alerts.filter(created_at__gt=timezone.now() - FOLLOW_UPS_LAST)
    return alerts.open().emergencies().first() or lately.exclude(kind__in=TECHNICAL_KINDS).last()


def alerts_of(device: Device) -> TrackQuerySet:
    """Its own patient's alerts or, if it has none, those that it has sent a message on."""
    if device.patient_id is None:
        return Track.objects.filter(
            Exists(Message.objects.filter(track=OuterRef("pk"), device=device))
        )
    return Track.objects.filter(patient=device.patient_id)


@transaction.atomic
def locate(track_id: int, fix: Fix | None, device: Device | None = None) -> Track:
    """Offer the alert a fix, which `Device.dated` has dated."""
    track = Track.objects.locked().get(pk=track_id)
    calls = track.messages.filter(Q(device__isnull=False) | Q(raised_by=None))
    from_caller = device is None or calls.filter(device=device).exists()
    # A phone left at home must not draw the crew away from the pendant that called.
    may_move = from_caller or track.fix is None or not calls.exists()
    if track.is_open and may_move and track.follow(fix, from_caller=from_caller):
        timeline.save_change(track)
        feed.announce(track)
    return track


@transaction.atomic
def cancel(track_id: int, device: Device | str) -> Track:
    """The wearer says that they are all right. They may be confused, so staff decide."""
    track = Track.objects.locked().get(pk=track_id)
    if track.is_open and track.cancelled_at is None:
        track.cancelled_at = timezone.now()
        timeline.save_change(track)
        timeline.write(track, EventKind.CANCELLED, fact("all_right", device=str(device)))
    return track
