"""Reading the `feed`'s rows as they commit."""

import logging
import select
import time
from collections.abc import Iterator
from typing import Any

import psycopg2
from django.db import Error as DatabaseError
from django.db import connection, connections

from database import sql
from tracks.feed import CHANNEL, MOST_GAPS, News

logger = logging.getLogger(__name__)

POLL_SECONDS = {"sqlite": 0.02, "postgresql": 0.2}
LISTEN_AGAIN_SECONDS = 30
GAP_SECONDS = 300


class Position:
    """On PostgreSQL ids do not commit in their order, so one that is missing may still come."""

    def __init__(self) -> None:
        self._gaps: dict[int, float] = {}
        recent = sql.run("SELECT id FROM tracks_change ORDER BY id DESC LIMIT %s", [MOST_GAPS])
        self._last = recent[-1][0] - 1 if recent else 0
        for (pk,) in reversed(recent):
            self._pass(pk)

    def read_on(self) -> News:
        now = time.monotonic()
        self._gaps = {pk: end for pk, end in list(self._gaps.items())[-MOST_GAPS:] if end > now}
        # Plain SQL: fifty times a second, the ORM's share would show on an idle server.
        rows = sql.run(
            "SELECT id, topic, data FROM tracks_change "
            f"WHERE id > %s OR id IN (0{', %s' * len(self._gaps)}) ORDER BY id",
            [self._last, *self._gaps],
        )
        for pk, _, _ in rows:
            self._pass(pk)
        return [(topic, data) for _, topic, data in rows]

    def _pass(self, pk: int) -> None:
        self._gaps.pop(pk, None)
        missing = range(max(self._last + 1, pk - MOST_GAPS), pk)
        self._gaps |= dict.fromkeys(missing, time.monotonic() + GAP_SECONDS)
        self._last = max(self._last, pk)


def read_news() -> Iterator[News]:
    """Several times a second, whatever has come. The first is empty, and marks the start."""
    position, pause = Position(), POLL_SECONDS[connection.vendor]
    listener, listen_at = None, 0.0
    yield []
    while True:
        if listener is None and time.monotonic() >= listen_at:
            listener, listen_at = _listen(), time.monotonic() + LISTEN_AGAIN_SECONDS
        if listener is None:
            time.sleep(pause)
        elif not _wait_for_notice(listener, pause):
            listener = None
        yield position.read_on()


def _listen() -> Any:
    """None where no notice could arrive."""
    source: Any = connections["listen" if "listen" in connections else "default"]
    try:
        if source.vendor == "postgresql":
            if source.alias == "listen":
                source.close()
            with source.cursor() as cursor:
                # Through a pool it would subscribe a connection that others go on to use.
                if not source.is_pooled:
                    cursor.execute(f"LISTEN {CHANNEL}")
                    return source.connection
    except DatabaseError as error:
        logger.warning("The live feed cannot listen, and polls instead: %s.", error)
    return None


def _wait_for_notice(postgres: Any, seconds: float) -> bool:
    """False if the connection has ended."""
    try:
        if not postgres.notifies:
            readable = select.poll()
            readable.register(postgres, select.POLLIN)
            readable.poll(seconds * 1000)
            postgres.poll()
        postgres.notifies.clear()
    except psycopg2.Error:
        return False
    return True
