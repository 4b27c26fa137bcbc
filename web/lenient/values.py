"""Single values. Each reader raises `BadValue` with the cause, as in "it is not a number"."""

import math
import re
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from email.utils import parsedate_to_datetime
from typing import TypeGuard

from django.utils import timezone

from patients.position import without_rollover
from tracks.facts import ErrorWithFacts, fact

# A clock that has restarted reads 1970 or 2000.
EARLIEST_TIME = datetime(2001, 1, 1, tzinfo=UTC)
CLOCK_TOLERANCE = timedelta(minutes=5)


class BadValue(ErrorWithFacts, ValueError):
    pass


def text(value: object) -> str:
    """Text that any database will store."""
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise BadValue(fact("not_text"))
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return str(value).replace("\0", "").encode(errors="replace").decode().strip()


def text_or_nothing(value: object) -> str:
    try:
        return "" if value is None else text(value)
    except ValueError:
        return ""


def number(value: object, unit: str = "") -> float:
    if _is_plain_number(value):
        return float(value)
    with suppress(ValueError):
        digits = text(value).removesuffix(unit).replace(",", ".").replace("\u2212", "-")
        if math.isfinite(result := float(digits)):
            return result
    raise BadValue(fact("not_a_number"))


def latitude(value: object) -> float:
    return _degrees(value, "N", "S", 90)


def longitude(value: object) -> float:
    return _degrees(value, "E", "W", 180)


def accuracy(value: object) -> float | None:
    metres = number(value, "m")
    if metres < 0:
        raise BadValue(fact("negative"))
    # Trackers send 0 for "unknown".
    return metres or None


def battery(value: object) -> int:
    percent = number(value, "%")
    if not 0 <= percent <= 100:
        raise BadValue(fact("out_of_range", least=0, most=100))
    return round(percent)


def moment(value: object) -> datetime:
    """A time that has passed. One from a clock that is clearly wrong is refused."""
    now = timezone.now()
    when = without_rollover(clock_reading(value), now)
    if when > now + CLOCK_TOLERANCE:
        raise BadValue(fact("in_the_future"))
    if when < EARLIEST_TIME:
        raise BadValue(fact("decades_ago"))
    return min(when, now)


def clock_reading(value: object) -> datetime:
    """ISO 8601, an HTTP date, or time since the epoch in s, ms, µs or ns."""
    try:
        parsed = _parse_time(text(value))
        return (parsed if parsed.tzinfo else timezone.make_aware(parsed)).astimezone(UTC)
    except (ValueError, OverflowError, OSError):
        raise BadValue(fact("not_a_time")) from None


def _is_plain_number(value: object) -> TypeGuard[float]:
    """The fast path: nearly all values are numbers already, and need no parsing as text."""
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e20


def _parse_time(spelled: str) -> datetime:
    if re.fullmatch(r"-?[\d.,]+([eE]\+?\d+)?", spelled):
        seconds = number(spelled)
        while seconds > 1e11:
            seconds /= 1000
        return datetime.fromtimestamp(seconds, UTC)
    if re.match(r"\d{4}", spelled):
        iso = re.sub(r"\s*(UTC|GMT|Z)$", "Z", spelled.upper().replace("/", "-"))
        # An unescaped + in a form arrives as a space.
        return datetime.fromisoformat(re.sub(r"(:\d\d(?:\.\d+)?) +(\d\d:?\d\d)$", r"\1+\2", iso))
    return parsedate_to_datetime(spelled)


def _degrees(value: object, positive: str, negative: str, limit: int) -> float:
    spelled = "" if _is_plain_number(value) else text(value).upper().replace("°", "")
    degrees = number(spelled.strip(positive + negative) if spelled else value)
    if abs(degrees) > limit:
        raise BadValue(fact("out_of_range", least=-limit, most=limit))
    return -abs(degrees) if negative in (spelled[:1], spelled[-1:]) else degrees
