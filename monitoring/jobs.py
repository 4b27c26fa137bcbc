"""What the worker runs, and the seconds between runs. Several workers may run each at once."""

from collections.abc import Callable

from monitoring import checks, troubles

JOBS: list[tuple[Callable[[], object], float]] = [
    (checks.expire_due, 0.5),
    (troubles.sweep, 1.0),
]
