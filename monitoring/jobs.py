"""What the worker runs, and the seconds between runs. Several workers may run each at once."""

from collections.abc import Callable

from monitoring import checks, streams, troubles


def keep_deadlines() -> None:
    """One job, because each frequent job holds a database connection. The urgent part is first."""
    checks.expire_due()
    troubles.sweep()


JOBS: list[tuple[Callable[[], object], float]] = [
    (keep_deadlines, 0.5),
    (streams.catch_up, 0.25),
    (streams.forget_old, 10),
]
