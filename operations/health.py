"""Whether an alert could be stored now. A full or read-only database still answers reads."""

import itertools
import logging
import threading
import time

from django.core.cache import cache
from django.db import Error as DatabaseError
from django.db import connection, transaction

from monitoring.models import Probe, Pulse
from monitoring.uptime import WEB_PULSE, record_pulse

logger = logging.getLogger(__name__)

# More pages than an alert takes on SQLite. PostgreSQL packs it to about an alert's size.
PADDING = " " * 32_000
# However often it is asked, a process writes no more often than this.
PROOF_SECONDS = 1
PULSES_A_PROBE = 5
PROOF, LAST_CAUSE = "can-store", "cannot-store-because"


def against_storing() -> str:
    """Try a write, and give the cause if it fails. It waits for a lock as an alert would."""
    cause = "The database cannot be reached, or is not set up."
    try:
        Probe.objects.exists()
        cause = "The database cannot be written to: it is full, read-only or locked."
        cache.get_or_set(PROOF, _write, PROOF_SECONDS)
        cause = ""
    except DatabaseError as error:
        if cause != cache.get(LAST_CAUSE):
            logger.error("%s %s", cause, str(error).partition("\n")[0])
    cache.set(LAST_CAUSE, cause, timeout=None)
    return cause


def storing_is_failing() -> bool:
    """What this process found when it last tried. It never waits, so a desk may ask."""
    return bool(cache.get(LAST_CAUSE))


@transaction.atomic
def _write() -> bool:
    # A new row, and committed: an update or a rollback would succeed on a full disk.
    probe = Probe.objects.create(padding=PADDING)
    Probe.objects.filter(pk__lt=probe.pk).delete()
    return True


def start_web_pulse() -> None:
    """Keep the pulse, and watch the storage, for as long as this web process lives."""
    threading.Thread(target=_keep_web_pulse, name="pulse", daemon=True).start()


def _keep_web_pulse() -> None:
    was_failing = False
    for pulses in itertools.count():
        try:
            if pulses % PULSES_A_PROBE == 0:
                against_storing()
            record_pulse(Pulse.Part.WEB)
            was_failing = False
        except Exception as error:
            # If this thread ended, no device would ever be missed again.
            if not was_failing:
                logger.warning("The pulse cannot be stored: %s", type(error).__name__)
            was_failing = True
            connection.close()
        time.sleep(WEB_PULSE.total_seconds())
