"""When the server's clock is stepped, every deadline keeps its length.

Deadlines are stored by the clock on the wall. Each process compares that with a clock that is never
set, and the first to notice a step moves what is stored by as much.
"""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import datetime, timedelta
from typing import Any

from django.db import connection, transaction
from django.db.models import DateTimeField, F, ForeignObjectRel, QuerySet
from django.utils import timezone

from database.limits import PAGE, limited
from database.locks import CLOCK_LOCK, advisory_lock
from database.set_aside import unlocked
from monitoring.models import Batch, Impact, Pulse, SelfCheck, Stream, Suspicion, Trouble
from operations.models import ClockStep
from patients.models import Device
from tracks import timeline
from tracks.facts import fact
from tracks.models import ButtonTest, Track
from tracks.terms import EventKind

logger = logging.getLogger(__name__)

SMALLEST_STEP_SECONDS = 5
# A clock that is this far behind the last pulse when MAS starts was set back while MAS was away.
SMALLEST_STEP_WHILE_AWAY = timedelta(minutes=1)
SHOWN_FOR = timedelta(minutes=30)
# This field is not moved, because the server's clock did not set it.
DEVICE_TIME = "occurred_at"


class _Stepped(BaseException):
    """Not an `Exception`, because a job would take that for one row's fault and go on."""


class ClockWatch:
    """One for each process."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._checked_at, self._offset = time.monotonic(), _offset()
        self._known: set[int] | None = None

    def keep_in_step(self) -> None:
        """Call it before any work that looks at deadlines. With no step it costs nothing."""
        with self._lock:
            checked_at, offset = time.monotonic(), _offset()
            has_stepped = abs(offset - self._offset) >= SMALLEST_STEP_SECONDS
            since = timezone.now() - timedelta(seconds=checked_at - self._checked_at)
            if self._known is None:
                steps = _catch_up_at_start()
                # One that another process has just taken may be this very step.
                earlier = steps.exclude(at__range=(since, timezone.now())) if has_stepped else steps
                self._known = set(earlier.values_list("pk", flat=True))
            if has_stepped:
                self._known.add(_take_step(offset - self._offset, since, self._known).pk)
            self._checked_at, self._offset = checked_at, offset

    @contextmanager
    def in_step(self) -> Iterator[None]:
        """Around a job. A step meanwhile ends it, or it would find every deadline long past."""
        self.keep_in_step()
        offset, is_ending = self._offset, False

        def unless_stepped(execute: Callable[..., Any], *statement: Any) -> Any:
            nonlocal is_ending
            # Once, because rolling back takes statements too.
            if not is_ending and abs(_offset() - offset) >= SMALLEST_STEP_SECONDS:
                is_ending = True
                raise _Stepped
            return execute(*statement)

        with suppress(_Stepped), connection.execute_wrapper(unless_stepped):
            yield


def recent_step(within: timedelta = SHOWN_FOR) -> ClockStep | None:
    latest = ClockStep.objects.order_by("pk").last()
    return latest if latest and abs(timezone.now() - latest.at) < within else None


def _offset() -> float:
    return time.time() - time.monotonic()


def _catch_up_at_start() -> QuerySet[ClockStep]:
    """Returns the steps so far. A clock set forward cannot be told from time that has passed."""
    ahead = Pulse.objects.filter(
        part=Pulse.Part.WEB, until__gt=timezone.now() + SMALLEST_STEP_WHILE_AWAY
    )
    if ahead.exists():
        with limited(PAGE), transaction.atomic():
            advisory_lock(CLOCK_LOCK)
            if pulse := ahead.first():
                _move_everything((timezone.now() - pulse.until).total_seconds(), timezone.now())
    return ClockStep.objects.all()


def _take_step(seconds: float, since: datetime, known: set[int]) -> ClockStep:
    """Another process, or another node whose clock was set with ours, may have done it already."""
    near = seconds - SMALLEST_STEP_SECONDS, seconds + SMALLEST_STEP_SECONDS
    with limited(PAGE), transaction.atomic():
        advisory_lock(CLOCK_LOCK)
        same = ClockStep.objects.exclude(pk__in=known).filter(seconds__range=near).first()
        return same or _move_everything(seconds, since)


def _move_everything(seconds: float, since: datetime) -> ClockStep:
    """Rows written after the step, which came at `since` or later, are left as they are."""
    logger.warning("The clock has jumped by %s s. Deadlines are moved with it.", round(seconds))
    by, new = timedelta(seconds=seconds), (since, timezone.now() + timedelta(seconds=1))
    alerts = Track.objects.open().exclude(created_at__range=new)
    ids = list(alerts.select_for_update(no_key=True, skip_locked=True).values_list("pk", flat=True))
    for related in Track._meta.get_fields():
        if isinstance(related, ForeignObjectRel) and related.related_model is not Impact:
            model: Any = related.related_model
            _move(model.objects.filter(**{f"{related.field.name}__in": ids}), by)
    _move(Track.objects.filter(pk__in=ids), by)
    _move(SelfCheck.objects.filter(closed_at=None).exclude(impact__created_at__range=new), by)
    _move(Device.objects.exclude(last_seen_at__range=new), by, "last_seen_at", "located_at")
    unheard = Device.objects.filter(last_seen_at=None)
    _move(unheard.exclude(expected_since__range=new), by, "expected_since")
    _move(Pulse.objects.exclude(until__range=new), by)
    _move(Batch.objects.exclude(received_at__range=new), by)
    _move(Stream.objects.exclude(heard_at__range=new), by)
    _move(Suspicion.objects.all(), by)
    _move(Trouble.objects.all(), by)
    _move(ButtonTest.objects.all(), by)
    for track in Track.objects.filter(pk__in=ids):
        timeline.write(track, EventKind.CLOCK, fact("clock_stepped", seconds=f"{seconds:+.0f}"))
    return ClockStep.objects.create(seconds=seconds)


def _move(rows: QuerySet[Any], by: timedelta, *names: str) -> None:
    """Every time in the rows, unless some are named. A locked row is passed over."""
    times = (f.name for f in rows.model._meta.get_fields() if isinstance(f, DateTimeField))
    moved = {name: F(name) + by for name in names or times if name != DEVICE_TIME}
    if moved:
        unlocked(rows).update(**moved)
