"""The feed for staff who see only some wards.

`visible_to_each` applies the rules of `tracks.visibility` to many users in three queries.
"""

import json
from collections import defaultdict
from collections.abc import Collection, Sequence
from typing import Any

from django.db.models import F, Q
from django.utils import timezone

from accounts.models import User
from patients.wards import WardSpelling, scope_of
from tracks.feed import News, news_of
from tracks.models import Track, TrackQuerySet
from tracks.visibility import HELD_AFTER_FINISH, TAKING, widens_at


class ScopedFeed:
    """Alerts also come and go with no news of their own: by widening, or with their patient."""

    def __init__(self, user: User) -> None:
        self.user = user
        self._shown = set(Track.objects.open_within(scope_of(user)).values_list("pk", flat=True))

    def share_of(self, told: list[tuple[int, str]], visible: list[Track]) -> News:
        ids = {track.pk for track in visible}
        gone = self._shown & ({pk for pk, _ in told} - ids)
        self._shown = self._shown - gone - ids | {track.pk for track in visible if track.is_open}
        return [("alert", data) for pk, data in told if pk in ids] + _hide(gone)

    def catch_up(self, open_now: list[Track]) -> News:
        before, self._shown = self._shown, {track.pk for track in open_now}
        entered = [("alert", json.dumps(news_of(t))) for t in open_now if t.pk not in before]
        return entered + _hide(before - self._shown)


def shares_of(news: News, feeds: Sequence[ScopedFeed]) -> list[News]:
    """Each feed's part of the news. With a pulse comes whatever has entered or left its scope."""
    users, shares = {feed.user for feed in feeds}, [News() for _ in feeds]
    told = [(json.loads(data)["id"], data) for topic, data in news if topic == "alert"]
    pulses = [(topic, data) for topic, data in news if topic == "pulse"]
    if feeds and told:
        visible = visible_to_each(users, Track.objects.filter(pk__in={pk for pk, _ in told}))
        for feed, share in zip(feeds, shares, strict=True):
            share += feed.share_of(told, visible[feed.user.pk])
    if feeds and pulses:
        visible = visible_to_each(users, Track.objects.open())
        for feed, share in zip(feeds, shares, strict=True):
            share += feed.catch_up(visible[feed.user.pk]) + pulses
    return shares


def _hide(ids: set[int]) -> News:
    return [("hidden", json.dumps({"id": pk})) for pk in sorted(ids)]


def visible_to_each(users: Collection[User], tracks: TrackQuerySet) -> dict[int, list[Track]]:
    """By user id. Each of them has a scope."""
    of_ward: dict[str, set[int]] = defaultdict(set)
    for text, user in WardSpelling.objects.filter(ward__staff__in=users).values_list(
        "text", "ward__staff"
    ):
        of_ward[text].add(user)
    of_ward[""] = {user.pk for user in users if user.community}
    operators = {user.pk for user in users if user.can_operate}
    holders, now = _holders(tracks), timezone.now()

    visible: dict[int, list[Track]] = {user.pk: [] for user in users}
    track: Any
    for track in tracks.annotate(patients_ward=F("patient__ward")).order_by("pk"):
        audience = holders[track.patient_id or -track.pk] | of_ward[track.patients_ward]
        if track.is_open:
            audience |= of_ward[track.ward]
            widens = widens_at(track.attention_at, track.unanswered_since)
            if track.is_emergency and (track.patient_id is None or (widens and widens <= now)):
                audience |= operators
        for user in audience & visible.keys():
            visible[user].append(track)
    return visible


def _holders(tracks: TrackQuerySet) -> dict[int, set[int]]:
    """By patient id or, for an alert with no patient, by minus its own."""
    related = tracks.values("pk").union(
        Track.objects.filter(patient__in=tracks.values("patient")).values("pk"), all=True
    )
    is_held = Q(finished_at=None) | Q(finished_at__gt=timezone.now() - HELD_AFTER_FINISH)
    rows = Track.objects.filter(is_held, pk__in=related).values_list(
        "pk", "patient", "owner", "events__kind", "events__actor"
    )
    holders: dict[int, set[int]] = defaultdict(set)
    for pk, patient, owner, kind, actor in rows:
        holders[patient or -pk].update(filter(None, [owner, kind in TAKING and actor]))
    return holders
