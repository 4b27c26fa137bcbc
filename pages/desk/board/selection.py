"""Which open alerts a screen holds, and how it knows that one has changed."""

from datetime import datetime
from typing import Any

from django.db.models import Case, F, When
from django.utils import timezone

from pages.desk.board.sharing import shared
from patients.position import FRESH
from patients.scopes import Scope
from tracks import feed
from tracks.falls import LONG_LIE, impact_at
from tracks.models import EMERGENCY, Track, TrackQuerySet
from tracks.terms import Status

# Of each status, so that a flood of new alerts cannot push out those being handled.
MOST_SHOWN = 300


def most_urgent(tracks: TrackQuerySet) -> list[TrackQuerySet]:
    """The pending alerts and the processed ones: emergencies first, longest due first."""
    by_urgency = tracks.open().order_by(
        Case(When(EMERGENCY, then=0), default=1), F("attention_at").asc(nulls_last=True), "id"
    )
    return [
        by_urgency.filter(status=status)[:MOST_SHOWN]
        for status in (Status.PENDING, Status.PROCESSED)
    ]


def version(*moments: datetime | None, now: datetime) -> str:
    """The latest of these that has passed. A deadline changes an alert by passing."""
    return str(max((m.timestamp() for m in moments if m and m <= now), default=0))


def stale_at(located_at: datetime | None) -> datetime | None:
    """Where to go may change then."""
    return located_at + FRESH if located_at else None


def long_lie_at(occurred_at: datetime, created_at: datetime) -> datetime:
    """The time on the floor stands out from then."""
    return impact_at(occurred_at, created_at) + LONG_LIE


def summarise(scope: Scope | None = None) -> dict[str, Any]:
    """What the feed would have said about each alert, for a screen to check itself against."""
    if scope:
        return _summary(scope)
    # One that is older than an event would take that event's alarm off the screen.
    return shared(lambda: _summary(None), depends_on=("summary", feed.edition()))


def _summary(scope: Scope | None) -> dict[str, Any]:
    fields = (
        "id", "kind", "count", "unanswered_since", "attention_at", "located_at", "occurred_at",
        "created_at", "updated_at", "patient__updated_at",
    )  # fmt: skip
    parts = [
        list(part.values_list(*fields, named=True))
        for part in most_urgent(Track.objects.open_within(scope))
    ]
    now = timezone.now()
    return {
        "alerts": [
            {
                "id": alert.id,
                "kind": alert.kind,
                "count": alert.count,
                "unanswered": alert.unanswered_since is not None,
                "attention_at": alert.attention_at and alert.attention_at.isoformat(),
                "version": version(
                    alert.attention_at,
                    alert.updated_at,
                    alert.patient__updated_at,
                    stale_at(alert.located_at),
                    long_lie_at(alert.occurred_at, alert.created_at),
                    now=now,
                ),
            }
            for part in parts
            for alert in part
        ],
        "overflowing": any(len(part) == MOST_SHOWN for part in parts),
    }
