"""PostgreSQL's advisory locks, with which processes take turns at work that has no row to lock."""

from django.db import connection
from django.db.backends.base.base import BaseDatabaseWrapper

# Any numbers will do, but keep them: during an upgrade, nodes of two releases take turns by them.
# The storage check also locks a random number for each process.
MIGRATION_LOCK = 0x6D6173
CLOCK_LOCK = 0x6D6173636C6B
IMPORT_LOCK = 0x6D6173696D70
IDENTIFIER_LOCK = 0x6D6173646576


def advisory_lock(number: int, on: BaseDatabaseWrapper = connection) -> None:
    """Wait for the lock, and hold it until the transaction ends, as PgBouncer requires.

    On SQLite it does nothing, because only one transaction writes at a time.
    """
    if on.vendor == "postgresql":
        with on.cursor() as cursor:
            cursor.execute("SELECT pg_advisory_xact_lock(%s)", [number])
