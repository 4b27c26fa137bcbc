"""A step that names responders. Its own delivery sends nothing, and becomes one for each of them.

Nothing here locks the alert, so one that is locked is still paged.
"""

from datetime import datetime, timedelta

from django.conf import settings
from django.db import transaction
from django.utils import timezone

from escalation import deliveries, duty
from escalation.models import Delivery, Responder, Step, Summons, Whom
from tracks import page_errors
from tracks.models import Track

Answer = Summons.State


@transaction.atomic
def ask_responders(claimed: Delivery, step: Step) -> None:
    delivery = Delivery.objects.select_for_update().get(pk=claimed.pk)
    if delivery.state != Delivery.State.WAITING:
        return
    track = claimed.track
    found = _whom(step, track) if track else _whom_to_test(step)
    asked = [(each, urls) for each, urls in found if track is None or _summons_again(track, each)]
    for responder, _urls in asked:
        page = Delivery(
            track=track,
            step=step,
            responder=responder,
            recipient=responder.public_name,
            round_at=delivery.round_at,
            repeat_after=delivery.repeat_after,
        )
        deliveries.repeat(page) if track else page.save()

    delivery.due_at, delivery.has_news = None, track is not None
    if asked:
        delivery.state = Delivery.State.PASSED_ON
    elif track and _someone_has_gone(track):
        delivery.state, delivery.has_news = Delivery.State.CANCELLED, False
    else:
        delivery.state, delivery.error = Delivery.State.NOBODY, _why_nobody(step, bool(found))
    delivery.save()
    if track and delivery.round_at and not (_someone_has_gone(track) or _is_heard(track, step)):
        send_next_step(track, delivery.round_at, after=step)


def send_next_step(track: Track, round_at: datetime, *, after: Step | None = None) -> None:
    """Queue the earliest steps that this round has yet to reach. Later ones keep their times."""
    queued = Delivery.objects.filter(track=track, round_at=round_at, step__isnull=False)
    steps = Step.objects.exclude(pk__in=queued.values("step"))
    if after:
        if queued.filter(step__after_seconds__gt=after.after_seconds).exists():
            # A step beside this one has done it.
            return
        steps = steps.filter(after_seconds__gt=after.after_seconds)
    left = [step for step in steps if step.covers(track.kind, track.ward)]
    due = (
        Delivery(track=track, step=step, recipient=step.recipient, round_at=round_at)
        for step in left
        if step.after_seconds == left[0].after_seconds
    )
    Delivery.objects.bulk_create(due, ignore_conflicts=True)


def _whom(step: Step, track: Track) -> list[tuple[Responder, list[str]]]:
    found = duty.asked_by(step.responders, track.ward, track.patient_id)
    return [(responder, its.urls) for responder, its in found]


def _whom_to_test(step: Step) -> list[tuple[Responder, list[str]]]:
    """Keyholders are members of the public, and are tested one at a time."""
    if step.responders == Whom.KEYHOLDERS:
        return []
    if step.ward:
        return _whom(step, Track(ward=step.ward))
    return [(each, []) for each in duty.available().filter(patient=None) if each.is_on_shift]


def _summons_again(track: Track, responder: Responder) -> bool:
    """Note that they are asked, unless their answer still stands."""
    summons, _ = Summons.objects.get_or_create(track=track, responder=responder)
    if not _is_to_be_asked(summons, track):
        return False
    if summons.state == Answer.CANNOT:
        unchanged = Summons.objects.filter(pk=summons.pk, answered_at=summons.answered_at)
        unchanged.update(state=Answer.ASKED, asked_at=timezone.now())
    return True


def _is_to_be_asked(summons: Summons, track: Track) -> bool:
    if summons.state == Answer.ARRIVED:
        return track.responder_arrived_at is None
    if summons.state == Answer.ASKED or summons.answered_at is None:
        return True
    pause = timedelta(seconds=settings.MAS_REPAGE_SECONDS)
    is_old = bool(pause) and timezone.now() - summons.answered_at >= pause
    if summons.state == Answer.GOING:
        return track.responder_arrived_at is None and (is_old or track.responder_is_overdue)
    # Whatever held them may be over, and the patient is still waiting.
    return is_old and not _someone_has_gone(track)


def _someone_has_gone(track: Track) -> bool:
    """Someone who is overdue no longer counts."""
    is_going = track.responder_going_since is not None and not track.responder_is_overdue
    return is_going or track.responder_arrived_at is not None


def _is_heard(track: Track, step: Step) -> bool:
    """Whether this step, or one that goes with it, reaches someone who may yet go."""
    declined = {*track.responses.filter(state=Answer.CANNOT).values_list("responder", flat=True)}
    together = Step.objects.filter(after_seconds=step.after_seconds).exclude(responders="")
    return any(
        urls and responder.pk not in declined
        for each in together
        if each.covers(track.kind, track.ward)
        for responder, urls in _whom(each, track)
    )


def _why_nobody(step: Step, has_responders: bool) -> str:
    if has_responders:
        return page_errors.ALL_DECLINED
    return page_errors.NO_KEYHOLDER if step.responders == Whom.KEYHOLDERS else page_errors.NOBODY
