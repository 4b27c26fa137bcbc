"""How a listener uses the database. It has checked its senders itself, by network or broker."""

import logging
import time
from collections.abc import Callable
from enum import Enum, auto
from typing import TypeVar

from django.utils import timezone

from database.limits import CALL, OUTAGES, is_about_one_row, limited
from outage import copy, spool
from tracks.calls import HelpCall, take

logger = logging.getLogger(__name__)

T = TypeVar("T")

REST_SECONDS = 4
EVERYONE = None


class Whereabouts(Enum):
    STORED = auto()
    KEPT = auto()
    """On this node's disk, from where it is paged and stored."""
    NOWHERE = auto()
    """Its sender must try again."""


class ListenersDatabase:
    """After a failure it rests, so that a queue of calls does not wait out one limit each."""

    def __init__(self) -> None:
        self._rests_until: dict[str | None, float] = {}

    def attempt(self, sender: str, work: Callable[[], T]) -> T | None:
        """None if it was not done."""
        now = time.monotonic()
        if any(self._rests_until.get(each, 0) > now for each in (EVERYONE, sender)):
            return None
        try:
            with limited(CALL):
                return work()
        except Exception as error:
            cause = str(error).partition("\n")[0] if isinstance(error, OUTAGES) else ""
            logger.error("A listener cannot store now. %s", cause, exc_info=not cause)
            resting = {who: until for who, until in self._rests_until.copy().items() if until > now}
            who = sender if is_about_one_row(error) else EVERYONE
            self._rests_until = resting | {who: time.monotonic() + REST_SECONDS}
            return None

    def store_or_keep(self, call: HelpCall) -> Whereabouts:
        received_at = timezone.now()
        if self.attempt(call.tracker or "", lambda: take(call)):
            return Whereabouts.STORED
        # Only a web process pages from its memory, so here that would be no place for it.
        if spool.keep_vouched(call, received_at, is_known=copy.knows(call), in_memory_too=False):
            return Whereabouts.KEPT
        return Whereabouts.NOWHERE
