"""The true time of a fix from a device whose clock is wrong.

Nothing is sent before it happens, so the furthest that a device's times have run ahead of their
arrival is the best measure of how fast its clock is. An old time is a replay, and not a slow clock.
"""

from dataclasses import replace
from datetime import datetime, timedelta
from typing import NamedTuple

from patients.position import Fix

# GPS counts weeks in ten bits, and older receivers start again from nought.
GPS_ROLLOVER = timedelta(weeks=1024)
LONGEST_REPLAY = timedelta(days=30)
# Further ahead than any time zone's mistake, a time says nothing.
FASTEST = timedelta(days=2)
NEGLIGIBLE_SECONDS = 5
NEARLY_RIGHT_SECONDS = 300
# Times that keep step with their arrival for this long are live. A replay runs faster.
IN_STEP_FOR_SECONDS, IN_STEP_WITHIN_SECONDS = 120, 20


class DeviceClock(NamedTuple):
    fast_by: float = 0
    """Seconds."""
    lately: float = 0
    """The smaller lead that its latest times have had, as they would after it was put back."""
    lately_since: float = 0
    latest: float = 0
    """The last time that it gave. These two are in seconds since the epoch."""


def without_rollover(moment: datetime, now: datetime) -> datetime:
    is_rolled_over = -FASTEST < now - GPS_ROLLOVER - moment < LONGEST_REPLAY
    return moment + GPS_ROLLOVER if is_rolled_over else moment


def stamped(fix: Fix, stamp: datetime) -> Fix:
    """A fix that is dated by its arrival, with the time that its sender gave it."""
    if stamp - fix.at > FASTEST:
        return fix
    return replace(fix, at=min(stamp, fix.at), ahead=(stamp - fix.at).total_seconds())


def date_fix(fix: Fix, clock: DeviceClock) -> tuple[Fix, DeviceClock]:
    """The fix at its true time, and what is now known of the clock."""
    if fix.ahead is None:
        return fix, clock
    arrival = fix.at - timedelta(seconds=min(fix.ahead, 0))
    stamp = arrival.timestamp() + fix.ahead
    # Indoors a tracker repeats its last fix, whose time will in the end look right.
    is_repeat = abs(stamp - clock.latest) < 1
    known = clock if is_repeat else _learn(clock, fix.ahead, arrival.timestamp())
    age = timedelta(seconds=max(known.fast_by - fix.ahead, 0))
    if known.fast_by < clock.fast_by:
        # The clock has just been put back, which must not make this fix the older one.
        age = timedelta()
    gained = max(known.fast_by - clock.fast_by, 0) if clock.fast_by else 0
    return replace(fix, at=arrival - age, ahead=None, gained=gained), known._replace(latest=stamp)


def _learn(clock: DeviceClock, ahead: float, arrival: float) -> DeviceClock:
    if ahead > max(clock.fast_by, NEGLIGIBLE_SECONDS):
        return DeviceClock(ahead)
    if not clock.fast_by or abs(ahead) <= min(NEARLY_RIGHT_SECONDS, clock.fast_by / 10):
        return DeviceClock()
    if clock.fast_by - ahead <= IN_STEP_WITHIN_SECONDS:
        return DeviceClock(clock.fast_by)
    if not clock.lately_since or abs(ahead - clock.lately) > IN_STEP_WITHIN_SECONDS:
        return DeviceClock(clock.fast_by, ahead, arrival)
    if arrival - clock.lately_since < IN_STEP_FOR_SECONDS:
        return clock
    return DeviceClock(max(ahead, 0))
