"""Databases as `mas migrate` leaves them. That takes seconds, so a run does it once, and copies.

Each has one administrator, because making one in each test would take a process of its own.
"""

import fcntl
import os
import shutil
import tempfile
from contextlib import suppress
from pathlib import Path

from tests.factories import PASSWORD
from tests.harness.postgres import Postgres
from tests.harness.programs import NotInstalled
from tests.harness.server import Server

USERNAME, TOKEN = "night", "made-up-token-of-the-night"
SET_UP = f"""
from django.core.management import call_command
from accounts.tokens import digest
call_command("migrate")
call_command("createsuperuser", "--noinput", "--username={USERNAME}", "--email=night@example.org")
Token.objects.create(user=User.objects.get(), digest=digest("{TOKEN}"))
"""


def copy_sqlite_to(folder):
    """Where a server with this data folder looks for it."""
    folder.mkdir(parents=True, exist_ok=True)
    shutil.copy(_once(_migrate_sqlite), folder / "mas.sqlite3")
    return folder


def postgres(*settings):
    """A running PostgreSQL, whose database `mas` is migrated."""
    return Postgres(*settings, copy_of=_once(_migrate_postgres))


def prepare(vendor):
    """Ahead of the tests, which would otherwise all stand waiting for it."""
    with suppress(NotInstalled):
        _once(_migrate_sqlite if vendor == "sqlite" else _migrate_postgres)


def _once(make):
    original = Path(os.environ["TEST_RUN_FOLDER"], make.__name__)
    with original.with_suffix(".lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not original.exists():
            with tempfile.TemporaryDirectory(dir=original.parent) as folder:
                make(Path(folder)).rename(original)
    return original


def _migrate_sqlite(folder):
    _migrate(folder)
    return folder / "mas.sqlite3"


def _migrate_postgres(folder):
    with Postgres("fsync=off") as running:
        _migrate(folder, DATABASE_URL=running.create_database("mas"))
        running.save_to(folder / "data")
    return folder / "data"


def _migrate(folder, **settings):
    server = Server(folder, DJANGO_SUPERUSER_PASSWORD=PASSWORD, **settings)
    migration = server.run("shell", "-c", SET_UP)
    assert migration.returncode == 0, migration.stderr
