"""A message that is known already, or that is stored later than it came."""

from datetime import datetime, timedelta

from django.db import transaction

from tracks import feed, timeline
from tracks.models import Message, Track

# Cheap devices restart their counters and clocks, so an old event id may mean a new fall.
RETRY_WINDOW_AFTER_FINISH = timedelta(hours=1)
RETRY_WINDOW_WITHOUT_TIME = timedelta(minutes=5)


def retried_message(message: Message) -> Message | None:
    """The message of which this is a retry. A key that has grown too old is freed instead."""
    key = message.retry_key
    earlier = key and Message.objects.select_related("track").filter(retry_key=key).first()
    if not earlier:
        return None
    came_at, finished_at = message.received_at, earlier.track.finished_at
    if earlier.occurred_at is None:
        # A device that got 503 goes on trying for as long as the outage lasts.
        is_retry = came_at <= (earlier.stored_at or earlier.received_at) + RETRY_WINDOW_WITHOUT_TIME
    else:
        is_retry = finished_at is None or came_at <= finished_at + RETRY_WINDOW_AFTER_FINISH
    if is_retry and message.event_id and not earlier.event_id:
        Message.objects.filter(pk=earlier.pk).update(event_id=message.event_id)
        return earlier
    if is_retry and message.event_id in {"", earlier.event_id}:
        return earlier
    Message.objects.filter(pk=earlier.pk).update(retry_key=None)
    return None


@transaction.atomic
def backdate(stored: Message, late: Message) -> Track:
    """A late message is there already: its hung commit landed, or a retry got in first."""
    track = Track.objects.locked().get(pk=stored.track_id)
    stored.received_at, stored.stored_at = min(stored.received_at, late.received_at), late.stored_at
    # Always a write, so that the caller learns whether commits are being confirmed.
    stored.save(update_fields=["received_at", "stored_at"])
    if wait_since(track, late.received_at):
        timeline.save_change(track)
        feed.announce(track)
    return track


def wait_since(track: Track, received_at: datetime) -> bool:
    if received_at >= track.created_at:
        return False
    if track.unanswered_since == track.created_at:
        track.unanswered_since = received_at
    track.created_at, track.occurred_at = received_at, min(track.occurred_at, received_at)
    return True
