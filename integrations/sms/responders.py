"""Texts from responders: 1 for going, 2 for cannot, and their own words."""

from contextlib import suppress
from datetime import timedelta

from django.db import transaction
from django.utils import timezone

from escalation import answers
from escalation.models import Responder, Summons
from integrations.sms.messages import LONGEST_TEXT, PhoneMessage
from patients.identifiers import IdentifierType, numbers_in, spellings
from tracks import timeline
from tracks.facts import fact, own_words
from tracks.models import Track
from tracks.rules import ActionRefused
from tracks.terms import EventKind

ANSWERS = {"1": Summons.State.GOING, "2": Summons.State.CANNOT}
# Someone else was quicker.
LATE_ANSWERS_FOR = timedelta(hours=1)


def answer_in(message: PhoneMessage) -> str | None:
    digit = message.text.strip(" \r\n.!")
    return ANSWERS.get(str(int(digit))) if len(digit) == 1 and digit.isdecimal() else None


def asked_of(message: PhoneMessage) -> list[Summons]:
    """What its sender was asked about alerts that are open, or else have only just finished."""
    alike = spellings(message.sender, IdentifierType.PHONE)
    lately = Track.objects.filter(finished_at__gt=timezone.now() - LATE_ANSWERS_FOR)
    asked = Summons.objects.select_related("responder", "track").filter(
        responder__in=Responder.objects.current().exclude(phone="")
    )
    for alerts in (Track.objects.open(), lately) if answer_in(message) else (Track.objects.open(),):
        theirs = [
            s for s in asked.filter(track__in=alerts) if numbers_in(s.responder.phone) & alike
        ]
        if theirs:
            return theirs
    return []


def is_an_answer(message: PhoneMessage, asked: list[Summons]) -> bool:
    about = {summons.track for summons in asked}
    return bool(answer_in(message)) and len(about) == 1 and about.pop().is_open


def take(message: PhoneMessage, asked: list[Summons]) -> None:
    state = answer_in(message)
    if state and is_an_answer(message, asked):
        # The alert may have been finished just now.
        with suppress(ActionRefused):
            answers.answer(asked[0], state)
        return
    for summons in {each.track_id: each for each in asked}.values():
        _pass_on(message, summons)


@transaction.atomic
def _pass_on(message: PhoneMessage, summons: Summons) -> None:
    """It may be "she is not breathing", so the alert sounds again."""
    track = Track.objects.locked().get(pk=summons.track_id)
    if track.is_open:
        track.unanswered_since, track.snoozed_until = track.unanswered_since or timezone.now(), None
        timeline.save_change(track)
    said = fact("text_from", sender=summons.responder.name) + own_words(message.text[:LONGEST_TEXT])
    timeline.write(track, EventKind.RESPONDER, said)
