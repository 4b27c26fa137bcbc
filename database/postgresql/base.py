import select
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from weakref import WeakKeyDictionary

from django.db.backends.postgresql import base
from psycopg2.extensions import set_wait_callback

from database.postgresql import waiting
from database.postgresql.connecting import connect_to_primary

set_wait_callback(waiting.wait)

# The server process that each connection through a pool was first given, and its socket.
_backends: WeakKeyDictionary[Any, tuple[int, int]] = WeakKeyDictionary()
_noting = threading.Lock()


class DatabaseWrapper(base.DatabaseWrapper):
    opened_at = 0.0
    is_pooled = False
    """Whether PgBouncer or the like stands in between."""
    holds_a_place = False
    """Whether this connection may keep one of the pool's to itself, as in session mode."""

    def get_new_connection(self, conn_params: dict[str, Any]) -> Any:
        self.opened_at = time.monotonic()
        postgres = connect_to_primary(super().get_new_connection, conn_params)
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
        # What silenced another connection has probably silenced this one.
        if self.connection.closed or self.opened_at < waiting.last_silence:
            return True
        return _has_news(self.connection.fileno())


def _is_shared(backend: int, postgres: Any) -> bool:
    """Only a pool in transaction mode gives two open connections the same server process.

    No pool tells its mode, and logging in anew for a request costs more than the request does.
    """
    with _noting:
        others = [(other, socket) for other, (its, socket) in _backends.items() if its == backend]
        _backends[postgres] = backend, postgres.fileno()
    # By their sockets, because their own threads may be closing them.
    return any(not _has_news(socket) and not other.closed for other, socket in others)


def _has_news(socket: int) -> bool:
    """An idle connection has nothing to read unless it has been ended."""
    readable = select.poll()
    readable.register(socket, select.POLLIN)
    return bool(readable.poll(0))
