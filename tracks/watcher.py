"""One thread a process hears the `feed` and passes it on to that process's open streams.

Nothing is replayed. A stream that may have missed something is ended, and its client reloads.
"""

import json
import logging
import queue
import threading
import time
from collections.abc import Iterator

from django.conf import settings
from django.db import connections
from django.utils import timezone

from accounts.sessions import Credential, still_valid
from database.limits import JOB, limited
from tracks import feed_reading
from tracks.feed import News
from tracks.scoped_feed import ScopedFeed, sift

logger = logging.getLogger(__name__)

PULSE_SECONDS = 4
MOST_BATCHES_BEHIND = 2000


class FeedUnavailable(Exception):
    pass


class Subscription:
    def __init__(self, credential: Credential, scoped: ScopedFeed | None = None) -> None:
        self.credential, self.scoped = credential, scoped
        self.is_open = True
        self._queue: queue.SimpleQueue[News | None] = queue.SimpleQueue()

    def __iter__(self) -> Iterator[News]:
        return iter(self._queue.get, None)

    def put(self, news: News) -> None:
        if self._queue.qsize() > MOST_BATCHES_BEHIND:
            self.close()
        elif self.is_open:
            self._queue.put(news)

    def close(self) -> None:
        if self.is_open:
            self.is_open = False
            self._queue.put(None)


class Watcher:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._subscriptions: set[Subscription] = set()
        self._listening: threading.Event | None = None
        self._stopped = False

    def subscribe(self, credential: Credential, scoped: ScopedFeed | None = None) -> Subscription:
        """Every change that commits after this returns reaches the subscription."""
        subscription = Subscription(credential, scoped)
        with self._lock:
            if self._stopped or len(self._subscriptions) >= settings.MAS_MAX_STREAMS:
                raise FeedUnavailable("No more streams can be opened. Poll /api/alerts instead.")
            self._subscriptions.add(subscription)
            if self._listening is None:
                self._listening = threading.Event()
                threading.Thread(target=self._run, args=[self._listening], daemon=True).start()
            listening = self._listening
        if not (listening.wait(PULSE_SECONDS) and subscription.is_open):
            self.unsubscribe(subscription)
            raise FeedUnavailable("MAS cannot use its database.")
        return subscription

    def unsubscribe(self, subscription: Subscription) -> None:
        subscription.close()
        with self._lock:
            self._subscriptions.discard(subscription)

    def stop(self) -> None:
        self._stopped = True
        for subscription in self._current():
            subscription.close()

    def _current(self) -> list[Subscription]:
        with self._lock:
            return list(self._subscriptions)

    def _run(self, listening: threading.Event) -> None:
        try:
            with limited(JOB):
                source = feed_reading.read_news()
                next(source)
                listening.set()
                self._relay(source)
        except Exception as error:
            logger.error("The live feed lost its database: %s", str(error).partition("\n")[0])
            with self._lock:
                for subscription in self._subscriptions:
                    subscription.close()
                self._listening = None
            listening.set()
        finally:
            connections.close_all()

    def _relay(self, source: Iterator[News]) -> None:
        next_pulse = time.monotonic() + PULSE_SECONDS
        for news in source:
            with self._lock:
                if not self._subscriptions:
                    self._listening = None
                    return
            if time.monotonic() >= next_pulse:
                self._end_lapsed_streams()
                news.append(pulse())
                next_pulse = time.monotonic() + PULSE_SECONDS
            if news:
                self._pass_on(news)

    def _pass_on(self, news: News) -> None:
        scoped = {}
        for subscription in self._current():
            if subscription.scoped:
                scoped[subscription] = subscription.scoped
            else:
                subscription.put(news)
        for subscription, share in zip(scoped, sift(news, [*scoped.values()]), strict=True):
            if share:
                subscription.put(share)

    def _end_lapsed_streams(self) -> None:
        subscriptions = self._current()
        valid = still_valid({subscription.credential for subscription in subscriptions})
        for subscription in subscriptions:
            if subscription.credential not in valid:
                subscription.close()


def pulse() -> tuple[str, str]:
    return "pulse", json.dumps({"now": timezone.now().isoformat()})


watcher = Watcher()
