"""An open alert as a card, and the cards in their groups."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime

from django.utils import timezone
from django.utils.translation import gettext_lazy

from pages.desk.alert_status import calling_tone, came_late, progress_of, standing_of, why_here
from pages.desk.board.selection import long_lie_at, most_urgent, stale_at, version
from patients.scopes import Scope
from tracks.falls import time_on_floor
from tracks.models import Track, TrackQuerySet
from tracks.place import place_of
from tracks.terms import Kind
from tracks.visibility import hidden_patients

GROUPS = {
    "alarms": gettext_lazy("Waiting for an answer"),
    "handled": gettext_lazy("Being handled"),
    "notices": gettext_lazy("Devices and tests"),
}


class Card:
    def __init__(self, track: Track, scope: Scope | None = None, is_foreign: bool = False) -> None:
        self.why_here = why_here(track) if is_foreign or (scope and not track.patient) else ""
        self.is_glimpse = is_foreign and not (scope and scope.user.sees_everything)
        self.track, self.patient = track, track.patient
        self.standing = standing_of(track)
        self.progress = progress_of(track)
        self.place = place_of(track)
        self.came_late = came_late(track)
        self.on_floor = time_on_floor(track)
        self.group = _group(track, is_calling=self.standing.is_calling)
        self.order = f"{int(not self.standing.is_calling)}-{self.since.timestamp():018.6f}"
        edited_at = self.patient.updated_at if self.patient else None
        self.version = version(
            track.attention_at,
            track.updated_at,
            edited_at,
            stale_at(track.located_at),
            long_lie_at(track.occurred_at, track.created_at),
            now=timezone.now(),
        )

    @property
    def since(self) -> datetime:
        """What its timer counts from: a new call on an alert in hand, or else the first call."""
        track = self.track
        return track.created_at if track.is_stalled else track.unanswered_since or track.created_at

    @property
    def initials(self) -> str:
        letters = re.findall(r"(?:^|\s)(\w)", self.patient.name if self.patient else "")
        return "".join(f"{letter.upper()}." for letter in letters[:1] + letters[1:][-1:])


@dataclass(frozen=True)
class Group:
    name: str
    title: str
    cards: list[Card]


def whole_board(scope: Scope | None = None) -> list[Group]:
    cards = _cards((track for part in most_urgent(_tracks(scope)) for track in part), scope)
    return [
        Group(name, str(title), [card for card in cards if card.group == name])
        for name, title in GROUPS.items()
    ]


def cards_of(ids: list[int], scope: Scope | None = None) -> list[Card]:
    return _cards(_tracks(scope).filter(pk__in=ids), scope)


def blanks() -> list[dict[str, object]]:
    """For each kind, what a screen can show of a new alert before its card arrives."""
    return [
        {"track": track, "tone": calling_tone(track), "group": _group(track, is_calling=True)}
        for track in (Track(kind=kind) for kind in Kind)
    ]


def _tracks(scope: Scope | None) -> TrackQuerySet:
    return Track.objects.open_within(scope).select_related(
        "patient", "owner", "dispatch__ambulance", "assessment"
    )


def _cards(tracks: Iterable[Track], scope: Scope | None) -> list[Card]:
    # An alert that is taken between two queries comes twice, and the later one is right.
    latest = {track.pk: track for track in tracks}
    foreign = hidden_patients((track.patient_id for track in latest.values()), scope)
    cards = (Card(track, scope, track.patient_id in foreign) for track in latest.values())
    return sorted(cards, key=lambda card: card.order)


def _group(track: Track, *, is_calling: bool) -> str:
    if not track.is_emergency:
        return "notices"
    return "alarms" if is_calling else "handled"
