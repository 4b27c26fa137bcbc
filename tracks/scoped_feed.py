"""The `feed` as one member of staff with a scope is to hear it."""

import json
from typing import Any

from accounts.models import User
from patients.scopes import scope_of
from tracks.feed import news_of
from tracks.feed_reading import News
from tracks.models import Track


class ScopedFeed:
    """Alerts also come and go with no news of their own: by widening, or with their patient."""

    def __init__(self, user: User) -> None:
        self._user = user
        self._shown = self._open_ids()

    def sift(self, news: News) -> News:
        """Their share of it. With each pulse comes whatever has entered or left their scope."""
        alerts = [(json.loads(data), data) for topic, data in news if topic == "alert"]
        sifted = self._sift_alerts(alerts) if alerts else []
        pulses = [(topic, data) for topic, data in news if topic == "pulse"]
        return sifted + self._catch_up() + pulses if pulses else sifted

    def _sift_alerts(self, alerts: list[tuple[dict[str, Any], str]]) -> News:
        told = Track.objects.filter(pk__in={alert["id"] for alert, _ in alerts})
        visible = dict(told.visible_to(self._user).values_list("pk", "finished_at"))
        gone = self._shown & {alert["id"] for alert, _ in alerts} - visible.keys()
        self._shown -= gone | visible.keys()
        self._shown |= {pk for pk, finished_at in visible.items() if finished_at is None}
        return [("alert", data) for alert, data in alerts if alert["id"] in visible] + _hide(gone)

    def _catch_up(self) -> News:
        before, self._shown = self._shown, self._open_ids()
        entered = Track.objects.filter(pk__in=self._shown - before).order_by("pk")
        news = [("alert", json.dumps(news_of(track))) for track in entered]
        return news + _hide(before - self._shown)

    def _open_ids(self) -> set[int]:
        return set(Track.objects.open_within(scope_of(self._user)).values_list("pk", flat=True))


def _hide(ids: set[int]) -> News:
    return [("hidden", json.dumps({"id": pk})) for pk in sorted(ids)]
