"""Whether a cell says that a death or a discharge has happened."""

import re
from datetime import date, datetime, time, timedelta

from django.utils import timezone
from django.utils.translation import gettext as _

from exchange.reading.cells import NO, YES, Record
from exchange.reading.dates import IN_THE_FUTURE, Calendar, EitherWay
from exchange.report import quote
from patients.placeholders import means_never

# 1900-01-01, 1899-12-30 and 9999-12-31 with two digits for the year.
SHORT_NULL_DATE = re.compile(r"(0?1\W(0?1|jan)\W00|(3[01]\W(12|dec)|12\W3[01])\W99)\b(?!\W\d)")
TIME_OF_DAY = re.compile(r"[t ](\d\d?):(\d\d)[:.\d]*\s*(pm)?")
DISCHARGED = re.compile(r"discharged( home| to .*)?")


def has_happened(record: Record, field: str, born: date | EitherWay | None, when: Calendar) -> bool:
    """Archiving ends a patient's monitoring, so a cell that makes no sense must not do it."""
    text = record.cells.get(field, "")
    if not text or text.lower() in NO or SHORT_NULL_DATE.match(text.lower()):
        return False
    if text.lower() in YES:
        return True
    try:
        days = when.possible_days(text, record.place, record.labels.get(field, field))
    except ValueError as error:
        raise record.refusal(field, str(error)) from None
    if any(map(means_never, days)):
        return False
    # It may be tomorrow already where the file was made.
    if min(days) > when.today + timedelta(days=1):
        raise record.refusal(field, IN_THE_FUTURE[""] % {"text": quote(text)})
    births = when.possible_days(born.text, record.place, "") if isinstance(born, EitherWay) else []
    earliest = born if isinstance(born, date) else min(births, default=date.min)
    if max(days) < earliest:
        message = _(
            "In %(place)s, %(date)s is before the date of birth. The patient was not archived."
        )
        when.report.warn(message % {"place": record.place, "date": quote(text)})
        return False
    return True


def is_discharged(record: Record, calendar: Calendar) -> bool:
    """Call it once the whole file has been read, because the order of a date may decide it."""
    text = record.cells.get("discharged", "").lower()
    if DISCHARGED.fullmatch(record.cells.get("status", "").lower()) or DISCHARGED.fullmatch(text):
        return True
    if not text or text in NO or SHORT_NULL_DATE.match(text):
        return False
    if text in YES:
        return True
    try:
        if len(verdicts := _verdicts(record, calendar, is_settled=False)) > 1:
            verdicts = _verdicts(record, calendar, is_settled=True)
    except ValueError:
        message = _("In %(place)s, %(text)s was not taken as a discharge. Write a date, or yes.")
        calendar.report.note(message % {"place": record.place, "text": quote(text)})
        return False
    return verdicts.pop()


def _verdicts(record: Record, calendar: Calendar, *, is_settled: bool) -> set[bool]:
    def days(field: str) -> list[date]:
        column = record.labels.get(field, field)
        return calendar.possible_days(record.cells[field], record.place, column, is_settled)

    try:
        admissions = days("admitted") if "admitted" in record.cells else [date.min]
    except ValueError:
        admissions = [date.min]
    now = timezone.localtime().replace(tzinfo=None)
    hour = _time_of_day(record.cells["discharged"])
    return {
        # One before the admission ended an earlier stay.
        not means_never(day) and datetime.combine(day, hour) <= now and not day < came <= now.date()
        for day in days("discharged")
        for came in admissions
    }


def _time_of_day(text: str) -> time:
    if not (found := TIME_OF_DAY.search(text.lower())):
        return time.min
    hour = int(found[1])
    return time(hour % 12 + 12 if found[3] else hour % 24, int(found[2]))
