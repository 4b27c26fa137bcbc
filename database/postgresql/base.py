import select
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from django.db.backends.postgresql import base
from psycopg2.extensions import set_wait_callback

from database.postgresql import waiting
from database.postgresql.connecting import connect_to_primary

set_wait_callback(waiting.wait)


class DatabaseWrapper(base.DatabaseWrapper):
    opened_at = 0.0
    is_pooled = False
    """Whether PgBouncer or the like stands in between."""

    def get_new_connection(self, conn_params: dict[str, Any]) -> Any:
        self.opened_at = time.monotonic()
        postgres = connect_to_primary(super().get_new_connection, conn_params)
        if not self.is_pooled:
            # A pooler makes up the process id that it tells its clients.
            postgres.autocommit = True
            with postgres.cursor() as cursor:
                cursor.execute("SELECT pg_backend_pid()")
                self.is_pooled = cursor.fetchone()[0] != postgres.info.backend_pid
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
            if self.is_pooled and not self.in_atomic_block:
                self.close()

    def _may_be_dead(self) -> bool:
        """Looking costs no round trip, which Django's own health check does."""
        # What silenced another connection has probably silenced this one.
        if self.connection.closed or self.opened_at < waiting.last_silence:
            return True
        # An idle connection has nothing to read unless it has been ended.
        readable = select.poll()
        readable.register(self.connection, select.POLLIN)
        return bool(readable.poll(0))
