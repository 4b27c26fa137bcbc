"""One row that is locked, or that makes a job fail, must not hold up the others."""

import logging
import time
from collections.abc import Callable, Hashable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar

from django.db.models import Model, QuerySet

from database.limits import OUTAGES, is_about_one_row

logger = logging.getLogger(__name__)

M = TypeVar("M", bound=Model)

# Most locks are someone's brief work, so the first retry is quick and the first failure is no news.
RETRY_SECONDS = (0.5, 3)
FORGET_SECONDS = 8


@dataclass(frozen=True)
class _Failure:
    count: int
    at: float

    @property
    def age(self) -> float:
        return time.monotonic() - self.at


_failures: dict[tuple[str, Any], _Failure] = {}


@contextmanager
def set_aside(what: str, pk: Hashable) -> Iterator[None]:
    """Around the work on one row, outside its transaction. An outage still ends the whole job."""
    try:
        yield
    except Exception as error:
        if not is_about_one_row(error):
            raise
        earlier = _recent().get((what, pk))
        _failures[what, pk] = _Failure(earlier.count + 1 if earlier else 1, time.monotonic())
        if not earlier and isinstance(error, OUTAGES):
            logger.warning("Set %s %s aside for now: it is locked.", what, pk)
        elif not earlier:
            logger.error("Set %s %s aside for now.", what, pk, exc_info=error)
    else:
        _failures.pop((what, pk), None)


def set_aside_ids(what: str) -> list[Any]:
    """The rows to leave alone for the moment."""
    return [
        pk
        for (its_kind, pk), failure in _recent().items()
        if its_kind == what and failure.age < RETRY_SECONDS[failure.count > 1]
    ]


def is_set_aside(what: str, pk: Hashable) -> bool:
    return pk in set_aside_ids(what)


def rows_that_keep_failing() -> list[str]:
    """In this process, as "alert 12"."""
    return [f"{what} {pk}" for (what, pk), failure in _recent().items() if failure.count > 1]


def forget_failures() -> None:
    _failures.clear()


def _recent() -> dict[tuple[str, Any], _Failure]:
    # A copy, because each job has its own thread.
    for key, failure in _failures.copy().items():
        if failure.age > FORGET_SECONDS:
            _failures.pop(key, None)
    return _failures.copy()


def unlocked(rows: QuerySet[M]) -> QuerySet[M]:
    """For an update or a delete, in a transaction: those of the rows that nobody else holds."""
    free = rows.select_for_update(no_key=True, skip_locked=True, of=["self"])
    return QuerySet(rows.model).filter(pk__in=free.values("pk"))


def work_on_each(what: str, ids: Iterable[int], work: Callable[[int], object]) -> None:
    """Stops at the first row that is set aside, so that pages wait for one lock at most."""
    for pk in ids:
        if not is_set_aside(what, pk):
            with set_aside(what, pk):
                work(pk)
            if is_set_aside(what, pk):
                return
