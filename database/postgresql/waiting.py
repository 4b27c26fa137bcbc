"""psycopg2 does all its waiting here: to connect, for a statement and for a commit."""

import select
import threading
import time
from typing import Any

import psycopg2
from psycopg2.extensions import POLL_OK, POLL_READ

from database import limits

_connecting = threading.local()
last_silence = 0.0
"""When a connection last failed to answer, by `time.monotonic`."""


def allow_for_connecting(seconds: float) -> None:
    """For a thread that does nothing else."""
    _connecting.seconds = seconds


def wait(connection: Any) -> None:
    """psycopg2 closes the connection if this raises.

    It sends no request to cancel: a commit that waits for its standby would report success.
    """
    global last_silence
    began = time.monotonic()
    to_connect = getattr(_connecting, "seconds", None)
    allowed = limits.allowance() if to_connect is None else to_connect
    try:
        while (state := connection.poll()) != POLL_OK:
            ready = select.poll()
            ready.register(connection, select.POLLIN if state == POLL_READ else select.POLLOUT)
            if not ready.poll(max(0, began + allowed - time.monotonic()) * 1000):
                # A request that had used up its time in a queue proves nothing.
                if to_connect is None and allowed >= 1:
                    last_silence = time.monotonic()
                raise psycopg2.OperationalError(limits.OUT_OF_TIME)
    finally:
        limits.spend(time.monotonic() - began)
