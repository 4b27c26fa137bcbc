"""The feed for staff who see only some wards."""

import json
from collections.abc import Collection, Sequence

from accounts.models import User
from patients.wards import scope_of
from tracks.feed import News, news_of
from tracks.models import Track, TrackQuerySet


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
    seen, found = tracks.seen_by(users), list(tracks.order_by("pk"))
    return {user: [track for track in found if track.pk in ids] for user, ids in seen.items()}
