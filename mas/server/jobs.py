"""What the worker runs, and the seconds between runs. Several workers may run each at once."""

from collections.abc import Callable
from itertools import starmap

from database.limits import REPORT
from escalation.sender import TICK_SECONDS, Sender
from mas.server.worker import Job
from monitoring import checks, streams, technical_alerts
from operations.privacy import retention
from tracks import button_tests, departures, feed, merging

_sweeper = technical_alerts.Sweeper()


def keep_deadlines() -> None:
    """One job, because each frequent job holds a database connection. The urgent part is first."""
    checks.expire_due()
    button_tests.end_overdue()
    _sweeper.sweep()


JOBS: list[tuple[Callable[[], object], float]] = [
    (keep_deadlines, 0.5),
    (streams.catch_up, 0.25),
    (streams.forget_old, 10),
    (feed.forget_old, 10),
    (merging.catch_up, 10),
    (departures.complete_waiting_departures, 10),
]


def jobs() -> list[Job]:
    sender = Sender()
    return [
        Job(sender.tick, TICK_SECONDS, at_stop=sender.finish),
        *starmap(Job, JOBS),
        Job(retention.enforce, 3600, REPORT),
    ]
