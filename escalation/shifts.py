"""Weekly shifts. They go by the clock on the wall, so two that meet still do when clocks change."""

import re
from datetime import datetime
from typing import TypedDict

from django.core.exceptions import ValidationError
from django.utils import timezone
from django.utils.translation import gettext as _

DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
MOST_SHIFTS = 50
DAY_MINUTES = 24 * 60
TIME = r"\d{1,2}(?:[:.]\d\d){1,2}"
DASH = r"\s*(?:[-\u2013]|\bto\b)\s*"
LINE = re.compile(rf"(?P<days>\D*?)[\s:,]*(?P<start>{TIME}){DASH}(?P<end>{TIME})", re.IGNORECASE)


class Shift(TypedDict):
    days: list[str]
    """On which it starts: mon, tue and so on."""
    start: str
    end: str
    """On the next day, if that is no later than the start."""


def covers(shifts: list[Shift], moment: datetime) -> bool:
    """With no shifts, always."""
    local = timezone.localtime(moment)
    now = local.weekday() * DAY_MINUTES + local.hour * 60 + local.minute
    for shift in shifts:
        start = _minutes(shift["start"])
        length = (_minutes(shift["end"]) - start) % DAY_MINUTES or DAY_MINUTES
        starts = (_day_number(day) * DAY_MINUTES + start for day in shift["days"])
        if any((now - began) % (7 * DAY_MINUTES) < length for began in starts):
            return True
    return not shifts


def make_shift(days: list[str], start: str, end: str) -> Shift:
    """In the spelling that is stored. Raises `ValidationError`."""
    if _minutes(start) == DAY_MINUTES:
        raise ValidationError(_("A shift cannot start at 24:00. Write 00:00 on the next day."))
    numbers = sorted({_day_number(day) for day in days})
    return {"days": [DAYS[n][:3] for n in numbers], "start": _tidy(start), "end": _tidy(end)}


def read_shifts(text: str) -> list[Shift]:
    """One on each line, as in "Mon-Fri 20:00-08:00". With no days, every day."""
    lines = [line.strip() for line in text.splitlines() if line.strip()]
    if len(lines) > MOST_SHIFTS:
        raise ValidationError(_("Give %(most)s shifts at most.") % {"most": MOST_SHIFTS})
    return [_read_line(line) for line in lines]


def write_shifts(shifts: list[Shift]) -> str:
    return "\n".join(f"{_write_days(s['days'])}{s['start']}-{s['end']}" for s in shifts)


def _read_line(line: str) -> Shift:
    found = LINE.fullmatch(" ".join(line.split())) if len(line) < 200 else None
    if found is None:
        message = _("“%(line)s” is not a shift. Write it as in: Mon-Fri 20:00-08:00.")
        raise ValidationError(message % {"line": line[:200]})
    days: list[str] = []
    for part in re.findall(r"[^\s,]+", re.sub(DASH, "-", found["days"].lower())):
        first, _dash, last = part.partition("-")
        start = _day_number(first)
        days += [DAYS[(start + n) % 7] for n in range((_day_number(last or first) - start) % 7 + 1)]
    return make_shift(days or list(DAYS), found["start"], found["end"])


def _write_days(days: list[str]) -> str:
    return "" if len(days) == len(DAYS) else f"{', '.join(days).title()} "


def _day_number(day: str) -> int:
    for number, name in enumerate(DAYS):
        if len(day) >= 3 and name.startswith(day.lower()):
            return number
    raise ValidationError(_("“%(day)s” is not a day. Write Mon, Tue and so on.") % {"day": day})


def _minutes(time: str) -> int:
    if re.fullmatch(TIME, time):
        hours, minutes = map(int, re.split("[:.]", time)[:2])
        if minutes < 60 and hours * 60 + minutes <= DAY_MINUTES:
            return hours * 60 + minutes
    message = _("“%(time)s” is not a time of day. Write it as in 20:00.")
    raise ValidationError(message % {"time": time})


def _tidy(time: str) -> str:
    return "{:02}:{:02}".format(*divmod(_minutes(time), 60))
