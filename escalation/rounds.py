"""What becomes due while an alert asks for attention.

A round starts at the alert's `attention_at` and lasts while that stays the same. Each step is
sent once in a round. Any number of workers may look at once.
"""

from collections.abc import Iterable
from datetime import timedelta

from django.db import transaction
from django.db.models import Exists, OuterRef
from django.utils import timezone

from escalation.models import Delivery, Step
from tracks import timeline
from tracks.models import Event, Track, TrackQuerySet
from tracks.terms import EventKind, Status

BATCH = 200


def advance(steps: Iterable[Step], *, only_last: timedelta | None = None) -> bool:
    """Record stalls and queue deliveries. Returns whether there may be more to do.

    `only_last` leaves out what fell due before that, so the cost does not grow with the backlog.
    """
    if not Track.objects.asking_for_attention().exists():
        return False
    counts = [_queue(step, only_last) for step in steps]
    return BATCH in [*counts, _record_stalls(only_last)]


def _waiting(seconds: int, only_last: timedelta | None) -> TrackQuerySet:
    since = timezone.now() - timedelta(seconds=seconds)
    tracks = Track.objects.open().filter(attention_at__lte=since).order_by("attention_at")
    return tracks.filter(attention_at__gt=since - only_last) if only_last else tracks


def _queue(step: Step, only_last: timedelta | None) -> int:
    queued = Delivery.objects.filter(
        track=OuterRef("pk"), step=step, round_at=OuterRef("attention_at")
    )
    tracks = _waiting(step.after_seconds, only_last).filter(~Exists(queued), kind__in=step.kinds)
    if step.ward:
        tracks = tracks.filter(ward__iexact=step.ward)
    due = [
        Delivery(track_id=pk, step=step, recipient=str(step), round_at=round_at)
        for pk, round_at in tracks.values_list("pk", "attention_at")[:BATCH]
    ]
    Delivery.objects.bulk_create(due, ignore_conflicts=True)
    return len(due)


def _record_stalls(only_last: timedelta | None) -> int:
    entry = Event.objects.filter(
        track=OuterRef("pk"), kind=EventKind.STALLED, at__gte=OuterRef("attention_at")
    )
    unrecorded = _waiting(0, only_last).filter(~Exists(entry), status=Status.PROCESSED)
    found = list(unrecorded.values_list("pk", flat=True)[:BATCH])
    for pk in found:
        with transaction.atomic():
            # Whoever holds the lock may be answering the alert, or writing this very entry.
            # Asking again is a statement of its own, which sees what they committed.
            track = Track.objects.locked().get(pk=pk)
            if unrecorded.filter(pk=pk).exists():
                text = f"{track.get_attention_reason_display()}."
                timeline.write(track, EventKind.STALLED, text)
    return len(found)
