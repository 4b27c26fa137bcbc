"""A month of made-up alerts. Each goes through the real workflow, and is then backdated."""

import random
from datetime import datetime, timedelta

from django.db import transaction
from django.utils import timezone

from accounts.models import User
from mas.demo.people import People
from tracks import intake, workflow
from tracks.models import Dispatch, Track
from tracks.terms import CallOutcome, DispatchState, Kind, Outcome

ALERTS = 90
DAYS = 30


@transaction.atomic
def invent(people: People) -> None:
    chance = random.Random(1)
    devices = [new.device for new in (*people.phones, people.yours, *people.wearables)]
    for days_ago in sorted((chance.uniform(0.1, DAYS) for _ in range(ALERTS)), reverse=True):
        # A few people account for most falls.
        device = devices[int(len(devices) * chance.random() ** 2)]
        signal = intake.Signal(chance.choice([Kind.FALL, Kind.FALL, Kind.SOS]))
        track = intake.raise_alert(signal, patient=device.patient, device=device).track
        _handle(track.pk, people.user, chance)
        _move(track, timezone.now() - timedelta(days=days_ago), chance)


def _handle(alert: int, by: User, chance: random.Random) -> None:
    workflow.respond(alert, by=by)
    answer = chance.choice(CallOutcome.values)
    workflow.log_call(alert, by=by, outcome=answer)
    workflow.dispatch(alert, by=by, state=DispatchState.EN_ROUTE)
    if answer == CallOutcome.NO_HELP_NEEDED:
        workflow.recall(alert, by=by, reason="Dropped the phone.")
    elif chance.random() < 0.1:
        told = {"informant": "a relative", "reason": "With the patient, who is up and well."}
        workflow.stand_down(alert, by=by, outcome=Outcome.FELL_UNHURT, **told)
    else:
        workflow.dispatch(alert, by=by, state=DispatchState.ARRIVED)
        workflow.finish(alert, by=by, outcome=chance.choice([Outcome.HELPED, Outcome.TRANSPORTED]))


def _move(track: Track, raised: datetime, chance: random.Random) -> None:
    events = list(track.events.order_by("id"))
    waits = [
        chance.lognormvariate(2.7, 0.7),
        40,
        30,
        chance.uniform(1, 3 if track.ward else 14) * 60,
        900,
    ]
    at = raised
    for event, wait in zip(events, waits, strict=False):
        event.at = at = at + timedelta(seconds=wait)
        event.save()
    responded, called, left, arrived = (event.at for event in events[:4])

    track.messages.update(received_at=raised)
    track.calls.update(at=called)
    dispatch = Dispatch.objects.filter(track=track)
    dispatch.update(requested_at=responded, en_route_at=left, ended_at=at)
    dispatch.exclude(arrived_at=None).update(arrived_at=arrived)
    Track.objects.filter(pk=track.pk).update(
        occurred_at=raised, created_at=raised, responded_at=responded, finished_at=at, updated_at=at
    )
