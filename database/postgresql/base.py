"""Django's PostgreSQL back end, made to follow the primary and never to wait without end."""

import select
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import contextmanager
from itertools import cycle
from typing import Any
from weakref import WeakKeyDictionary

import psycopg2
from django.db.backends.postgresql import base
from psycopg2.extensions import POLL_OK, POLL_READ, set_wait_callback

from database import limits

# The server process that each connection through a pool was first given, and its socket.
_backends: WeakKeyDictionary[Any, tuple[int, int]] = WeakKeyDictionary()
_backends_lock = threading.Lock()

HEAD_START_SECONDS = 0.25

Parameters = dict[str, Any]
Address = tuple[str, str]

_last_primary: Address | None = None

_connecting = threading.local()
_last_timeout = 0.0
"""When a connection last failed to answer, by `time.monotonic`."""


class DatabaseWrapper(base.DatabaseWrapper):
    opened_at = 0.0
    is_pooled = False
    """Whether PgBouncer or the like stands in between."""
    holds_a_place = False
    """Whether this connection may keep one of the pool's to itself, as in session mode."""

    def get_new_connection(self, conn_params: dict[str, Any]) -> Any:
        self.opened_at = time.monotonic()
        postgres = _connect_to_primary(super().get_new_connection, conn_params)
        postgres.autocommit = True
        with postgres.cursor() as cursor:
            cursor.execute("SELECT pg_backend_pid()")
            (backend,) = cursor.fetchone()
        # A pooler makes up the process id that it tells its clients.
        self.is_pooled = backend != postgres.info.backend_pid
        self.holds_a_place = self.is_pooled and not _is_shared(backend, postgres)
        return postgres

    @contextmanager
    def fresh(self) -> Iterator[None]:
        """Around a piece of work, which must not be the one to find its connection dead."""
        if self.connection is not None and not self.in_atomic_block and self._may_be_dead():
            self.close()
        try:
            yield
        finally:
            # A pool in session mode has fewer places than MAS has threads.
            if self.holds_a_place and not self.in_atomic_block:
                self.close()

    def _may_be_dead(self) -> bool:
        """Looking costs no round trip, which Django's own health check does."""
        # If another connection timed out since this one opened, this one probably would too.
        if self.connection.closed or self.opened_at < _last_timeout:
            return True
        return _is_readable(self.connection.fileno())


def _is_shared(backend: int, postgres: Any) -> bool:
    """Only a pool in transaction mode gives two open connections the same server process.

    No pool tells its mode, and logging in anew for a request costs more than the request does.
    """
    with _backends_lock:
        others = [(other, socket) for other, (its, socket) in _backends.items() if its == backend]
        _backends[postgres] = backend, postgres.fileno()
    # By their sockets, because their own threads may be closing them.
    return any(not _is_readable(socket) and not other.closed for other, socket in others)


def _is_readable(socket: int) -> bool:
    """An idle connection has nothing to read unless it has been ended."""
    readable = select.poll()
    readable.register(socket, select.POLLIN)
    return bool(readable.poll(0))


def _connect_to_primary(connect: Callable[[Parameters], Any], parameters: Parameters) -> Any:
    """Connect to whichever of several hosts takes writes.

    libpq would try one after another, and a host that has vanished would use up a call's time.
    Here each attempt has a thread, which also puts an end to waiting for a name server.
    """
    global _last_primary
    began, patience = time.monotonic(), float(parameters["connect_timeout"])
    deadline = began + min(patience, limits.allowance())
    untried = _addresses(parameters)
    if len(untried) > 1:
        parameters = {"target_session_attrs": "read-write", **parameters}
    attempts: dict[Future[Any], Address] = {}
    error: BaseException = psycopg2.OperationalError(limits.OUT_OF_TIME)
    try:
        while (untried or attempts) and (left := deadline - time.monotonic()) > 0:
            if untried:
                host, port = address = untried.pop(0)
                attempt = _start(connect, parameters | {"host": host, "port": port}, left)
                attempts[attempt] = address
            pause = min(left, HEAD_START_SECONDS) if untried else left
            for attempt in wait(attempts, pause, FIRST_COMPLETED).done:
                address = attempts.pop(attempt)
                if (failure := attempt.exception()) is None:
                    _last_primary = address
                    return attempt.result()
                error = failure
        raise error
    finally:
        limits.spend(time.monotonic() - began)
        for attempt in attempts:
            attempt.add_done_callback(_close_unwanted)


def _addresses(parameters: Parameters) -> list[Address]:
    """In their order, but the one that answered last comes first."""
    hosts, ports = (str(parameters.get(name, "")).split(",") for name in ("host", "port"))
    return sorted(
        zip(hosts, cycle(ports), strict=False), key=lambda address: address != _last_primary
    )


def _start(
    connect: Callable[[Parameters], Any], parameters: Parameters, seconds: float
) -> Future[Any]:
    attempt: Future[Any] = Future()

    def run() -> None:
        _connecting.seconds = seconds
        try:
            attempt.set_result(connect({k: v for k, v in parameters.items() if v != ""}))
        except Exception as error:
            attempt.set_exception(error)

    threading.Thread(target=run, name="connecting", daemon=True).start()
    return attempt


def _close_unwanted(attempt: Future[Any]) -> None:
    if attempt.exception() is None:
        attempt.result().close()


def _wait_within_limits(connection: Any) -> None:
    """psycopg2 does all its waiting here: to connect, for a statement and for a commit.

    It closes the connection if this raises. No request to cancel is sent, because a commit that
    waits for its standby would then report success.
    """
    global _last_timeout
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
                    _last_timeout = time.monotonic()
                raise psycopg2.OperationalError(limits.OUT_OF_TIME)
    finally:
        limits.spend(time.monotonic() - began)


set_wait_callback(_wait_within_limits)
