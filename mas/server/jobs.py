"""A job: work that repeats on a thread of its own, so that a slow one delays no other."""

import logging
import threading
import time
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext, suppress

from django.db import connection

from database.limits import JOB, OUTAGES, Limits, limited

logger = logging.getLogger(__name__)

PULSE_SECONDS = 2
STUCK_SECONDS = 30
FAILURES_IN_A_ROW = 3
RETRY_SECONDS = 1
# A job that runs less often than this gives its database connection back between runs.
KEEP_CONNECTION_SECONDS = 2

Work = Callable[[], object]
Around = Callable[[], AbstractContextManager[object]]


class Job:
    def __init__(
        self,
        work: Work,
        every: float,
        limits: Limits = JOB,
        *,
        at_stop: Work | None = None,
    ) -> None:
        self.work, self.every, self.limits, self.at_stop = work, every, limits, at_stop
        self.name = f"{work.__module__}.{work.__name__}"
        self.failures = 0
        self._started_at: float | None = None

    @property
    def is_stuck(self) -> bool:
        started_at = self._started_at
        return bool(started_at and time.monotonic() - started_at > max(STUCK_SECONDS, self.every))

    @property
    def trouble(self) -> str:
        if self.is_stuck:
            return f"{self.name} is stuck"
        return f"{self.name} keeps failing" if self.failures >= FAILURES_IN_A_ROW else ""

    def start(self, stopping: threading.Event, around: Around = nullcontext) -> threading.Thread:
        thread = threading.Thread(
            target=self.repeat, args=[stopping, around], name=self.name, daemon=True
        )
        thread.start()
        return thread

    def repeat(self, stopping: threading.Event, around: Around = nullcontext) -> None:
        """Each run is inside `around`."""
        while not stopping.is_set():
            self.run(around)
            # The longer it fails, the longer the pause, up to half a minute.
            retry = min(RETRY_SECONDS * self.failures, max(self.every, RETRY_SECONDS), 30)
            stopping.wait(retry if self.failures else self.every)
        with suppress(*OUTAGES), limited(self.limits):
            if self.at_stop:
                self.at_stop()
            connection.close()

    def run(self, around: Around = nullcontext) -> None:
        self._started_at = time.monotonic()
        try:
            with limited(self.limits), around():
                self.work()
        except Exception as error:
            self._report(error)
            self.failures += 1
        else:
            if self.failures:
                logger.warning("%s works again.", self.name)
            self.failures = 0
        # After an error too, so that the next run finds a database that has come back.
        if self.failures or self.every > KEEP_CONNECTION_SECONDS:
            with suppress(*OUTAGES):
                connection.close()
        self._started_at = None

    def _report(self, error: Exception) -> None:
        if self.failures % 60:
            return
        if isinstance(error, OUTAGES):
            cause = str(error).partition("\n")[0]
            logger.error("%s cannot use the database: %s", self.name, cause)
        else:
            logger.error("%s failed.", self.name, exc_info=error)
