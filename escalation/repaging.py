"""While an emergency stays unanswered, its steps go round again.

Repeats are counted from the start of the round, so that every worker arrives at the same ones.
Only the latest is queued: those that fell due while no worker ran are not made up for.
"""

from collections.abc import Iterator
from datetime import datetime, timedelta

from django.conf import settings
from django.db.models import Max
from django.utils import timezone

from database.set_aside import set_aside
from escalation import deliveries
from escalation.models import Delivery, Step
from tracks.models import Track
from tracks.terms import EMERGENCY_KINDS


def queue_repeats(steps: list[Step]) -> None:
    pause = timedelta(seconds=settings.MAS_REPAGE_SECONDS)
    if not (pause and steps):
        return
    waiting = Track.objects.open_of_kinds(EMERGENCY_KINDS).filter(
        unanswered_since__isnull=False, attention_at__lte=timezone.now() - pause
    )
    sent = Delivery.objects.filter(track__in=waiting).values_list("track", "step", "round_at")
    latest = {row[:3]: row[3] for row in sent.annotate(Max("repeat_after"))}
    paged = {key[:2] for key in latest}
    tracks = waiting.only("kind", "status", "ward", "attention_at", "unanswered_since")
    due = (
        again
        for track in tracks
        for again in _latest_repeats(track, steps, pause)
        # A step's first page is `scheduling`'s to queue.
        if (track.pk, again.step_id) in paged
        and again.repeat_after > latest.get((track.pk, again.step_id, again.round_at), timedelta())
    )
    for again in due:
        with set_aside("repeat for alert", again.track_id):
            deliveries.repeat(again)


def _latest_repeats(track: Track, steps: list[Step], pause: timedelta) -> Iterator[Delivery]:
    covering = [step for step in steps if step.covers(track.kind, track.ward)]
    waits = [timedelta(seconds=step.after_seconds) for step in covering]
    round_at, lead = _latest_round(track)
    for step, wait in zip(covering, waits, strict=True):
        # The first step comes again a pause after the last, and the others keep their distance.
        period = max(waits) - min(waits) + pause
        repeats = (timezone.now() - round_at - lead - wait) // period
        yield Delivery(
            track_id=track.pk,
            step=step,
            recipient=step.recipient,
            round_at=round_at,
            repeat_after=repeats * period,
        )


def _latest_round(track: Track) -> tuple[datetime, timedelta]:
    """When it began, and how long after that its steps began to count."""
    asked_at = track.attention_at or track.created_at
    if track.is_stalled and track.unanswered_since and track.unanswered_since > asked_at:
        return track.unanswered_since, timedelta(seconds=settings.MAS_STALL_MESSAGE_SECONDS)
    return asked_at, timedelta()
