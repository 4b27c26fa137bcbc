"""Whether MAS itself has been running. A device is not silent while nobody is listening."""

import itertools
import logging
import threading
import time
from datetime import timedelta

from django.db import connection
from django.utils import timezone

from monitoring.models import Pulse
from monitoring.storage import against_storing

logger = logging.getLogger(__name__)

WEB_PULSE = timedelta(seconds=1)
PULSES_A_PROBE = 5
# A longer pause between two pulses is an outage.
LONGEST_PAUSE = {Pulse.Part.WEB: timedelta(seconds=4), Pulse.Part.WORKER: timedelta(seconds=15)}


def record_pulse(part: Pulse.Part = Pulse.Part.WORKER) -> None:
    """Note that this part is running and can write to the database."""
    now = timezone.now()
    pulse = Pulse.objects.filter(part=part)
    if not pulse.filter(until__gte=now - LONGEST_PAUSE[part]).update(until=now):
        Pulse.objects.update_or_create(part=part, defaults={"since": now, "until": now})


def worker_is_alive() -> bool:
    recently = timezone.now() - LONGEST_PAUSE[Pulse.Part.WORKER]
    return Pulse.objects.filter(part=Pulse.Part.WORKER, until__gte=recently).exists()


def listening() -> Pulse | None:
    """The latest stretch in which a device that spoke would have been heard.

    A worker may live through the web server's outage, so its own pulse counts only where the
    web server keeps none, as under another WSGI server.
    """
    pulses = Pulse.objects.in_bulk()
    return pulses.get(Pulse.Part.WEB) or pulses.get(Pulse.Part.WORKER)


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
