"""The worker's escalation job.

One thread does all the database work, and never waits for a receiver. Each attempt gets a thread
of its own with no connection, and each step has its own allowance of them, so a receiver that
hangs holds up no other.
"""

import logging
import threading
import time
from datetime import datetime, timedelta

from django.utils import timezone

from escalation import channels, deliveries, scheduling
from escalation.messages import compose
from escalation.models import Delivery, Step

logger = logging.getLogger(__name__)

TICK_SECONDS = 0.2
# Each tick looks at what has just fallen due. A sweep looks at every open alert, and finds what a
# new step, a newly assigned ward or a stopped worker has left behind.
JUST_NOW = timedelta(seconds=10)
SWEEP_EVERY = timedelta(seconds=5)
RENEW_EVERY = deliveries.CLAIM / 3

ATTEMPTS_AT_ONCE = 16
LONGEST_ATTEMPT = timedelta(seconds=30)
# A thread cannot be ended from outside, and a receiver that drips its reply can keep one for ever.
MOST_ABANDONED = 32
NO_ANSWER = "the receiver did not answer in time"


class Attempt(threading.Thread):
    def __init__(self, delivery: Delivery, step: Step) -> None:
        super().__init__(daemon=True)
        self.delivery, self.step = delivery, step
        self.message = compose(step, delivery.track)
        self.deadline = timezone.now() + LONGEST_ATTEMPT
        self.error = NO_ANSWER

    def run(self) -> None:
        try:
            self.error = channels.send(self.step.url, self.message)
        except Exception as error:
            # Its text could quote the URL.
            self.error = f"sending ended in {type(error).__name__}"


class Sender:
    def __init__(self) -> None:
        self._attempts: list[Attempt] = []
        self._abandoned: list[Attempt] = []
        self._swept_at: datetime | None = None
        self._renewed_at: datetime | None = None

    def tick(self) -> None:
        self._settle()
        steps = list(Step.objects.all())
        if steps:
            # Now, and not when the first alert is waiting.
            channels.load()
        self._queue(steps)
        for step_id in set(deliveries.due().values_list("step", flat=True).distinct()):
            self._start(step_id)

    def finish(self, patience: float = 2) -> None:
        """Give attempts under way a moment. Claims on the rest run out by themselves."""
        deadline = time.monotonic() + patience
        for attempt in self._attempts:
            attempt.join(max(0, deadline - time.monotonic()))
        self._settle()

    def _queue(self, steps: list[Step]) -> None:
        scheduling.advance(steps, only_last=JUST_NOW)
        if _has_passed(SWEEP_EVERY, since=self._swept_at):
            has_more = scheduling.advance(steps)
            self._swept_at = None if has_more else timezone.now()

    def _start(self, step_id: int | None) -> None:
        held = [attempt.delivery.pk for attempt in self._attempts if attempt.step.pk == step_id]
        if len(held) >= ATTEMPTS_AT_ONCE:
            return
        is_clogged = sum(a.step.pk == step_id for a in self._abandoned) >= MOST_ABANDONED
        for delivery in deliveries.claim(step_id, ATTEMPTS_AT_ONCE - len(held), held=held):
            if delivery.step is None or not deliveries.is_wanted(delivery):
                deliveries.withdraw(delivery)
            elif is_clogged:
                deliveries.settle(delivery, NO_ANSWER)
            else:
                attempt = Attempt(delivery, delivery.step)
                attempt.start()
                self._attempts.append(attempt)

    def _settle(self) -> None:
        self._abandoned = [attempt for attempt in self._abandoned if attempt.is_alive()]
        if self._attempts and _has_passed(RENEW_EVERY, since=self._renewed_at):
            deliveries.renew(a.delivery.pk for a in self._attempts if a.is_alive())
            self._renewed_at = timezone.now()
        for attempt in list(self._attempts):
            if attempt.is_alive() and timezone.now() < attempt.deadline:
                continue
            error = attempt.error
            # If the database is away, the attempt stays listed, and is recorded when it is back.
            deliveries.settle(attempt.delivery, error)
            self._attempts.remove(attempt)
            if attempt.is_alive():
                self._abandoned.append(attempt)
            if error:
                logger.warning(
                    "Step %s, delivery %s: %s.", attempt.step.pk, attempt.delivery.pk, error
                )


def _has_passed(interval: timedelta, *, since: datetime | None) -> bool:
    # A clock that was set back must not put the work off.
    return since is None or abs(timezone.now() - since) >= interval
