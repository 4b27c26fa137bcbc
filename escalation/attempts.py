"""One try at a delivery, with a thread for each recipient and no database connection."""

import hashlib
import threading
from collections.abc import Iterable

from database.set_aside import set_aside
from escalation import channels
from escalation.messages import Notification, compose, compose_bare
from escalation.models import Delivery, Step
from tracks import page_errors


class Attempt(threading.Thread):
    def __init__(
        self, delivery: Delivery, step: Step, *, started_at: float = 0, clogged: Iterable[str] = ()
    ) -> None:
        """`clogged` names the recipients that already hold too many threads to be tried."""
        super().__init__(daemon=True)
        self.delivery, self.step, self.started_at = delivery, step, started_at
        self.message = _message(delivery, step)
        self.error = page_errors.NO_ANSWER
        self.accepted_by: list[str] = []
        self.is_known_slow = False
        self._clogged = set(clogged)
        self._threads: dict[str, threading.Thread] = {}
        self._errors: dict[str, str] = {}

    def run(self) -> None:
        try:
            self.error = self._send_to_all()
        except Exception as error:
            # Its text could quote the URL.
            self.error = page_errors.CRASHED % {"value": type(error).__name__}

    def awaited(self) -> list[str]:
        """The recipients that have yet to answer."""
        return [name for name, thread in self._threads.copy().items() if thread.is_alive()]

    def _send_to_all(self) -> str:
        urls = {_digest(url): url for url in channels.recipients_of(self.step.url)}
        owed = [name for name in urls if name not in self.delivery.accepted_by]
        for name in owed:
            if name not in self._clogged:
                thread = threading.Thread(target=self._send, args=[name, urls[name]], daemon=True)
                self._threads[name] = thread
                thread.start()
        for thread in self._threads.values():
            thread.join()
        errors = (self._errors.get(name, page_errors.NO_ANSWER) for name in owed)
        return next(filter(None, errors), "")

    def _send(self, name: str, url: str) -> None:
        self._errors[name] = channels.send(url, self.message)
        if not self._errors[name]:
            self.accepted_by.append(name)


def _message(delivery: Delivery, step: Step) -> Notification:
    with set_aside("wording of delivery", delivery.pk):
        return compose(step, delivery.track)
    return compose_bare(delivery.track_id)


def _digest(url: str) -> str:
    return hashlib.sha256(url.encode()).hexdigest()[:16]
