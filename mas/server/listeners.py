"""Running an integration's listener, so that the supervisor and the health check can watch it."""

import logging
import threading
import time
from typing import Protocol

from mas.server import supervisor
from mas.server.jobs import PULSE_SECONDS, Job
from monitoring.uptime import record_pulse

logger = logging.getLogger(__name__)

RETRY_SECONDS = 1


class Listener(Protocol):
    """What `make_listener()` gives, in an integration's `listener.py`."""

    def listen(self) -> None:
        """Work for a moment, starting up if need be. Raises `OSError` if it cannot listen now.

        Any other error ends the process, and `mas serve` starts another.
        """

    def close(self) -> None: ...


class ListenerRunner:
    def __init__(self, key: str, listener: Listener) -> None:
        self.key, self.listener = key, listener
        self.stopping = threading.Event()
        self._has_listened = False

    def run(self) -> None:
        """Until `stopping` is set. A port that is taken must not stop calls for help."""
        pulse, trouble = None, ""
        while not self.stopping.is_set():
            supervisor.say_alive()
            try:
                self.listener.listen()
            except OSError as error:
                if str(error) != trouble:
                    logger.error("The %s listener cannot listen: %s", self.key, str(error))
                trouble = str(error)
                time.sleep(RETRY_SECONDS)
            else:
                self._has_listened, trouble = True, ""
                pulse = pulse or Job(self.pulse, PULSE_SECONDS).start(self.stopping)
        self.listener.close()

    def pulse(self) -> None:
        if self._has_listened:
            self._has_listened = False
            record_pulse(self.key)
