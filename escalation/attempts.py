"""One try at a delivery, with a thread for each recipient and no database connection."""

import hashlib
import threading
from collections.abc import Iterable

from database.set_aside import set_aside
from escalation import channels, duty, links, web_push
from escalation.messages import Notification, compose, compose_bare, compose_request
from escalation.models import Delivery, Step, Summons
from tracks import page_errors


class Attempt(threading.Thread):
    def __init__(
        self,
        delivery: Delivery,
        step: Step | None,
        *,
        started_at: float = 0,
        clogged: Iterable[str] = (),
    ) -> None:
        """`clogged` names the recipients that already hold too many threads to be tried."""
        super().__init__(daemon=True)
        self.delivery, self.step, self.started_at = delivery, step, started_at
        self.message = _message(delivery, step)
        self.urls = _urls(delivery, step)
        self._two_way = _two_way_messages(delivery, self.message)
        self.ended_endpoints: list[str] = []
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
        if not self.urls:
            return page_errors.NO_WAY
        urls = {_digest(url): url for whole in self.urls for url in channels.recipients_of(whole)}
        owed = [name for name in urls if name not in self.delivery.accepted_by]
        for name in owed:
            if name not in self._clogged:
                thread = threading.Thread(target=self._send, args=[name, urls[name]], daemon=True)
                self._threads[name] = thread
                thread.start()
        for thread in self._threads.values():
            thread.join()
        errors = (self._errors.get(name, page_errors.NO_ANSWER) for name in owed)
        # One that is worth another try comes first.
        return min(filter(None, errors), key=page_errors.LASTING.__contains__, default="")

    def _send(self, name: str, url: str) -> None:
        self._errors[name] = channels.send(url, self._two_way.get(url, self.message))
        if not self._errors[name]:
            self.accepted_by.append(name)
        elif self._errors[name] == page_errors.PUSH_ENDED:
            self.ended_endpoints.append(web_push.endpoint_of(url))


def _urls(delivery: Delivery, step: Step | None) -> list[str]:
    if delivery.responder:
        return duty.urls_of(delivery.responder)
    return [step.url] if step else []


def _message(delivery: Delivery, step: Step | None) -> Notification:
    track, responder, link = delivery.track, delivery.responder, ""
    if track and responder:
        link = links.link_for(Summons.objects.get(track=track, responder=responder))
    step = step or Step()
    with set_aside("wording of delivery", delivery.pk):
        if track and responder:
            return compose_request(step, track, responder, link)
        return compose(step, track)
    return compose_bare(delivery.track_id, link)


def _two_way_messages(delivery: Delivery, message: Notification) -> dict[str, Notification]:
    """Its wording for a URL at which 1 or 2 would answer it. With two open alerts, neither does."""
    responder = delivery.responder
    if not (responder and message.link and (url := duty.two_way_url(responder))):
        return {}
    asked = Summons.objects.filter(responder=responder, track__finished_at=None)
    return {url: message.inviting_a_reply()} if asked.count() == 1 else {}


def _digest(url: str) -> str:
    return hashlib.sha256(url.encode()).hexdigest()[:16]
