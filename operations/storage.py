"""Whether a call could be stored now, proved by storing one: a full database still reads."""

import logging
import os
import secrets
import time
from functools import cache as remembered

from django.core.cache import cache
from django.db import Error as DatabaseError
from django.db import connection, transaction
from django.utils import timezone

from database import sql
from database.set_aside import unlocked
from monitoring.models import Probe
from patients.models import Device
from tracks.models import Change, Message, Track
from tracks.terms import Kind

logger = logging.getLogger(__name__)

# More pages than an alert takes on SQLite. PostgreSQL packs it to about an alert's size.
PADDING = " " * 32_000
# However often it is asked, a process writes no more often than this.
PROOF_SECONDS = 1
PROVED_AT, LAST_CAUSE = "can-store", "cannot-store-because"


def against_storing() -> str:
    """Try it, and give the cause if it fails. It waits as a call would."""
    cause = "The database cannot be reached, or is not set up."
    try:
        Probe.objects.exists()
        cause = "The database cannot be written to: it is full, read-only, locked or not answering."
        if storing_is_failing() or time.monotonic() > cache.get(PROVED_AT, 0) + PROOF_SECONDS:
            _write()
            cache.set(PROVED_AT, time.monotonic(), timeout=None)
        cause = ""
    except DatabaseError as error:
        if cause != last_cause():
            logger.error("%s %s", cause, str(error).partition("\n")[0])
    cache.set(LAST_CAUSE, cause, timeout=None)
    return cause


def last_cause() -> str:
    """What this process found when it last tried. It never waits, so a desk may ask."""
    return str(cache.get(LAST_CAUSE, ""))


def storing_is_failing() -> bool:
    return bool(last_cause())


@remembered
def number_of(process: int) -> int:
    """Unlike a process id, it differs from node to node."""
    return secrets.randbits(62)


@transaction.atomic
def _write() -> None:
    own = number_of(os.getpid())
    if connection.vendor == "postgresql":
        # A commit that hangs keeps its connection. The next try stops here, and leaves none.
        sql.run("SELECT pg_advisory_xact_lock(%s)", [own])
    with transaction.atomic():
        # Negative ids, so that alerts' numbers do not skip.
        Device.objects.filter(pk=-own, patient__name="").update(last_seen_at=timezone.now())
        track = Track.objects.create(pk=-own, kind=Kind.TEST, occurred_at=timezone.now())
        Message.objects.create(pk=-own, track=track, kind=Kind.TEST)
        Change.objects.create(pk=-own)
        transaction.set_rollback(True)
    # A new row, and committed: an update or a rollback would succeed on a full disk.
    probe = Probe.objects.create(padding=PADDING)
    unlocked(Probe.objects.filter(pk__lt=probe.pk)).delete()
