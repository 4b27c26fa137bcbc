"""What a device can do to an alert besides raising it. Neither is a message, nor ends it."""

from django.db import transaction
from django.db.models import Exists, OuterRef, Q
from django.utils import timezone

from patients.models import Device
from patients.position import Fix
from tracks import feed, timeline
from tracks.facts import fact
from tracks.models import Message, Track, TrackQuerySet
from tracks.terms import EventKind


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
