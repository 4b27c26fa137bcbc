"""A server that cannot keep up must not take its own deafness for the devices' silence.

A device whose message came too late to be read was still heard. While many are late, others will
have given up unseen, so then no silence counts at all, and the desks are told.
"""

import math
from collections import deque
from datetime import datetime
from time import monotonic

from django.db import transaction

from accounts.tokens import digest
from database.set_aside import unlocked
from monitoring.uptime import OVERLOAD, record_pulse
from patients.models import Device
from tracks.terms import Kind

# A message is late if it has waited this long, or if no message has been prompt for this long.
# A proxy with few connections keeps each wait here short, while its own queue grows unseen.
LATE_SECONDS = 1
PROMPT_SECONDS = 0.05
# An overload is this many late devices in each of several seconds. Only known devices count, and
# each once, so that neither one that floods nor a stranger can hide everyone's silence.
CROWD = 5
CROWDED_SECONDS, WITHIN_SECONDS = 5, 20
# More than a process can answer between two looks.
MOST_REMEMBERED = 5000


class Latecomers:
    def __init__(self) -> None:
        self._late: deque[tuple[str, datetime]] = deque(maxlen=MOST_REMEMBERED)
        self._crowded_at: deque[float] = deque(maxlen=CROWDED_SECONDS)
        self._queued_since = math.inf

    def note(self, token: str, received_at: datetime, waited: float) -> None:
        """Every message, from any thread. The token is unchecked."""
        if waited < PROMPT_SECONDS:
            self._queued_since = math.inf
            return
        now = monotonic()
        self._queued_since = since = min(self._queued_since, now - waited)
        if now - since >= LATE_SECONDS:
            self._late.append((token, received_at))

    def look(self) -> None:
        """Every second."""
        late = [self._late.popleft() for _ in range(len(self._late))]
        if not late or _hear(late) < CROWD:
            return
        now = monotonic()
        self._crowded_at.append(now)
        if len(self._crowded_at) == CROWDED_SECONDS and now - self._crowded_at[0] < WITHIN_SECONDS:
            record_pulse(OVERLOAD)


@transaction.atomic
def _hear(late: list[tuple[str, datetime]]) -> int:
    """Returns how many devices they were."""
    digests, at = {digest(token) for token, _ in late}, min(at for _, at in late)
    devices = Device.objects.holding(digests).filter(revoked_at=None)
    # What was not read may have been a farewell, so it ends no alert.
    unheard = devices.filter(last_seen_at__lt=at).exclude(troubles__kind=Kind.LOST_CONTACT)
    unlocked(unheard).update(last_seen_at=at)
    return devices.count()


latecomers = Latecomers()
