"""How a delivery changes: claimed, then delivered, retried or given up. Nothing here sends.

A claim runs out unless it is renewed, so whatever a dead worker held is sent by another. If it
died between sending and saying so, the message goes twice, which is better than never.
"""

from collections.abc import Iterable
from datetime import timedelta

from django.db import transaction
from django.db.models import F, QuerySet
from django.utils import timezone

from escalation.models import Delivery, Step
from tracks import timeline
from tracks.models import Track
from tracks.terms import EventKind

CLAIM = timedelta(seconds=10)
RETRY_SECONDS = (2, 4, 8, 15, 30, 60, 60, 120)
# The desk hears of trouble long before the retries run out.
ATTEMPTS_BEFORE_WARNING = 3

State = Delivery.State


def queue_test(step: Step) -> Delivery:
    return Delivery.objects.create(step=step, recipient=str(step))


def due() -> QuerySet[Delivery]:
    return Delivery.objects.filter(due_at__lte=timezone.now())


@transaction.atomic
def claim(step_id: int | None, most: int, *, held: Iterable[int] = ()) -> list[Delivery]:
    """Take some of a step's due deliveries, each with its step and alert as they are now."""
    free = due().filter(step=step_id).exclude(pk__in=held).select_for_update(skip_locked=True)
    ids = list(free.order_by("due_at").values_list("pk", flat=True)[:most])
    claimed = Delivery.objects.filter(pk__in=ids)
    claimed.update(due_at=timezone.now() + CLAIM, attempts=F("attempts") + 1)
    return list(claimed.select_related("step", "track__patient").order_by("id"))


def renew(ids: Iterable[int]) -> None:
    Delivery.objects.filter(pk__in=ids, state=State.WAITING).update(due_at=timezone.now() + CLAIM)


def is_wanted(delivery: Delivery) -> bool:
    """Whether its round still runs. Responding ends the round, and with it the retries."""
    track = delivery.track
    return track is None or delivery.round_at in (track.attention_at, track.unanswered_since)


@transaction.atomic
def withdraw(claimed: Delivery) -> None:
    """End a delivery unsent. If it had been failing, staff still learn that the step is broken."""
    track, delivery = _lock(claimed)
    if delivery.state != State.WAITING:
        return
    delivery.attempts -= 1
    delivery.state, delivery.due_at = State.FAILED if delivery.error else State.CANCELLED, None
    if delivery.error:
        delivery.failing_at = timezone.now()
    _save(delivery, track, tell=bool(delivery.error))


@transaction.atomic
def settle(claimed: Delivery, error: str) -> None:
    """Record how an attempt ended. No error means that it was delivered."""
    track, delivery = _lock(claimed)
    is_overtaken = delivery.state != State.WAITING or delivery.attempts != claimed.attempts
    if delivery.state == State.DELIVERED or (error and is_overtaken):
        return
    now, has_warned = timezone.now(), delivery.failing_at is not None
    delivery.error, delivery.due_at = error, None
    if not error:
        delivery.state, delivery.delivered_at, delivery.failing_at = State.DELIVERED, now, None
    elif track is None or delivery.attempts > len(RETRY_SECONDS):
        # A test has one try, because someone is waiting to hear how it went.
        delivery.state, delivery.failing_at = State.FAILED, now
    else:
        delivery.due_at = now + timedelta(seconds=RETRY_SECONDS[delivery.attempts - 1])
        if delivery.attempts >= ATTEMPTS_BEFORE_WARNING:
            delivery.failing_at = now
    is_first_warning = delivery.failing_at is not None and not has_warned
    _save(delivery, track, tell=delivery.state != State.WAITING or is_first_warning)


def _lock(claimed: Delivery) -> tuple[Track | None, Delivery]:
    # The alert too, so that what the desks are told of it is not out of date.
    track = Track.objects.locked().get(pk=claimed.track_id) if claimed.track_id else None
    return track, Delivery.objects.select_for_update().get(pk=claimed.pk)


def _save(delivery: Delivery, track: Track | None, *, tell: bool) -> None:
    delivery.save()
    if track and tell:
        timeline.write(track, EventKind.ESCALATED, delivery.facts)
