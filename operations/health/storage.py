"""Whether a call could be stored now, proved by storing one: a full database still reads."""

import functools
import logging
import os
import secrets
import time

from django.core.cache import cache
from django.db import Error as DatabaseError
from django.db import transaction
from django.utils import timezone

from database.locks import advisory_lock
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


def storage_error() -> str:
    """Why a call cannot be stored now, or nothing. It waits as a call would."""
    cause = "The database cannot be reached, or is not set up."
    try:
        Probe.objects.exists()
        cause = "The database cannot be written to: it is full, read-only, locked or not answering."
        if storing_is_failing() or time.monotonic() > cache.get(PROVED_AT, 0) + PROOF_SECONDS:
            _write()
            cache.set(PROVED_AT, time.monotonic(), timeout=None)
        cause = ""
    except DatabaseError as error:
        if cause != cache.get(LAST_CAUSE):
            logger.error("%s %s", cause, str(error).partition("\n")[0])
    cache.set(LAST_CAUSE, cause, timeout=None)
    return cause


def storing_is_failing() -> bool:
    """What this process found when it last tried. It never waits."""
    return bool(cache.get(LAST_CAUSE))


@functools.cache
def process_key(process: int) -> int:
    """Unlike a process id, it differs from node to node."""
    return secrets.randbits(62)


@transaction.atomic
def _write() -> None:
    own = process_key(os.getpid())
    # A commit that hangs keeps its connection. The next try times out here, so they do not pile up.
    advisory_lock(own)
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
