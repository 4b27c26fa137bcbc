"""An import's one transaction, and what keeps it from holding up a call for help for long."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

from django.db import OperationalError, connection, transaction
from django.utils.translation import gettext as _

from database.locks import IMPORT_LOCK, advisory_lock
from exchange.importer.staged_tables import execute
from exchange.report import FileRefused
from monitoring.uptime import is_serving

SQLITE_CACHE_KB = 64 * 1024
# A call that runs out of time meanwhile is kept on disk and paged, but no desk can see it.
LONGEST_HOLD_SECONDS = 10
STEPS_BETWEEN_LOOKS = 10_000


@contextmanager
def sole_import() -> Iterator[None]:
    if connection.vendor == "postgresql":
        with transaction.atomic():
            advisory_lock(IMPORT_LOCK)
            yield
        return
    with connection.cursor() as cursor:
        (usual,) = cursor.execute("PRAGMA cache_size").fetchone()
    # Indexes are written all over, and with the usual cache each page is written many times.
    execute(f"PRAGMA cache_size = -{SQLITE_CACHE_KB}")
    try:
        with transaction.atomic():
            yield
    finally:
        execute(f"PRAGMA cache_size = {usual}")


@contextmanager
def giving_way_to_alerts() -> Iterator[None]:
    """On SQLite under a running server, abandon the statements inside if they take too long."""
    if connection.vendor != "sqlite" or not is_serving():
        yield
        return
    deadline = time.monotonic() + LONGEST_HOLD_SECONDS
    sqlite = connection.connection
    sqlite.set_progress_handler(lambda: time.monotonic() > deadline, STEPS_BETWEEN_LOOKS)
    try:
        yield
    except OperationalError as error:
        if getattr(error.__cause__, "sqlite_errorname", "") != "SQLITE_INTERRUPT":
            raise
        message = _(
            "Saving this file would hold up alerts for more than %(seconds)s s. "
            "Split the file, or ask an administrator to move MAS to PostgreSQL."
        )
        raise FileRefused(message % {"seconds": LONGEST_HOLD_SECONDS}) from error
    finally:
        sqlite.set_progress_handler(None, 0)
