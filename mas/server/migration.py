"""Migrating when `mas serve` starts or, if the database is away then, as soon as it is back."""

import os
from collections.abc import Iterator
from contextlib import closing, contextmanager

from django.core.management import call_command
from django.db import DEFAULT_DB_ALIAS, connection, connections
from django.db.migrations.executor import MigrationExecutor

from database.limits import LIVE, limited
from database.locks import MIGRATION_LOCK, advisory_lock
from outage.folder import is_keeper

# In the environment, which is how `mas serve` tells its children.
POSTPONED = "MAS_MIGRATION_IS_POSTPONED"


def migrate() -> None:
    with limited(LIVE):
        executor = MigrationExecutor(connection)
        is_behind = bool(executor.migration_plan(executor.loader.graph.leaf_nodes()))
    if is_behind:
        with _migration_lock():
            call_command("migrate", interactive=False, verbosity=0, skip_checks=True)


def postpone() -> None:
    os.environ[POSTPONED] = "1"


def is_postponed() -> bool:
    return POSTPONED in os.environ


def catch_up() -> None:
    if is_postponed() and is_keeper():
        migrate()
        del os.environ[POSTPONED]


@contextmanager
def _migration_lock() -> Iterator[None]:
    """Nodes that start together take turns. Behind PgBouncer only a transaction can hold a lock."""
    if connection.vendor != "postgresql":
        yield
        return
    with closing(connections.create_connection(DEFAULT_DB_ALIAS)) as holder:
        holder.set_autocommit(False)
        with holder.cursor() as cursor:
            cursor.execute("SET LOCAL idle_in_transaction_session_timeout = '1h'")
        advisory_lock(MIGRATION_LOCK, on=holder)
        yield
