"""Dates as people write them, and whether one says that a death or a discharge has happened.

The file's own dates decide whether the day or the month comes first.
"""

import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from functools import cache, lru_cache

from django.conf import settings
from django.utils import timezone, translation
from django.utils.dates import MONTHS
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from exchange.cells import Record, yes_or_no
from exchange.report import ChoiceNeeded, Report, quote
from patients.placeholders import means_never
from patients.text import fold
from patients.vocabulary import in_any_language

DATE_ORDERS = {"dmy": gettext_lazy("day first"), "mdy": gettext_lazy("month first")}
# By the order that the date was read in, if that mattered.
NOT_REAL = {
    "": gettext_lazy("%(text)s is not a real date."),
    "dmy": gettext_lazy("%(text)s is not a real date when read day first."),
    "mdy": gettext_lazy("%(text)s is not a real date when read month first."),
}
IN_THE_FUTURE = {
    "": gettext_lazy("%(text)s is in the future."),
    "dmy": gettext_lazy("%(text)s is in the future when read day first."),
    "mdy": gettext_lazy("%(text)s is in the future when read month first."),
}
READ_AS = {
    "dmy": gettext_lazy("Dates were read day first, as in %(example)s."),
    "mdy": gettext_lazy("Dates were read month first, as in %(example)s."),
}
SPREADSHEET_EPOCH = date(1899, 12, 30)

WORD = re.compile(r"[a-z]{3,}")
FILLER = re.compile(in_any_language("within_a_date"))
DOTTED_TIME = re.compile(r"(?<=\D\d{4})(,? \d\d?)\.(\d\d)(\.\d\d)?$")
NUMBERS_ALONE = re.compile(r"[-/.:\d]*([T ]\d\d?:[\d:.+Z-]*)?")
TIME_OF_DAY = re.compile(r"(t|,? )\d\d?:\d\d.*")
YEAR_FIRST = re.compile(r"(\d{4})[-/. ]+(\d\d?)[-/. ]+(\d\d?)\.?|(\d{4})(\d\d)(\d\d)")
YEAR_LAST = re.compile(r"(\d\d?)[-/. ]+(\d\d?)[-/. ]+(\d\d|\d{4})\.?")
DAY_AND_NAME = re.compile(r"(?P<day>\d\d?)(st|nd|rd|th)?\W*(?P<month>[a-z]{3,})\W*(?P<year>\d+)")
NAME_AND_DAY = re.compile(r"(?P<month>[a-z]{3,})\W*(?P<day>\d\d?)(st|nd|rd|th)?\W+(?P<year>\d+)")
INCOMPLETE = re.compile(r"(18|19|20)\d\d(-\d\d)?")
ZEROS = re.compile(r"[0\W_]+|0+\W0+\W0+\b.*|0+\W0?1\W(19)?00\b.*|0?1\W0+\W(19)?00\b.*")
SERIAL = re.compile(r"(\d{3,5}|2958465)([.,]\d+)?")

# 1900-01-01, 1899-12-30 and 9999-12-31 with two digits for the year.
SHORT_NULL_DATE = re.compile(r"(0?1\W(0?1|jan)\W00|(3[01]\W(12|dec)|12\W3[01])\W99)\b(?!\W\d)")
HOUR_AND_MINUTE = re.compile(r"[t ](\d\d?):(\d\d)[:.\d]*\s*(p\.? ?m)?")
DISCHARGED = re.compile(in_any_language("discharged"))
DEAD = re.compile(in_any_language("dead"))


@dataclass(frozen=True, slots=True)
class EitherWay:
    """A date such as 03/04/1941, which waits for the rest of the file."""

    text: str
    column: str
    first: int
    second: int
    year: str


class Calendar:
    """Reads the dates of one file. ValueError says what is wrong with one."""

    def __init__(self, order: str, report: Report) -> None:
        self.report = report
        self.today = timezone.localdate()
        self._given = order
        self._evidence: dict[str, str] = {}
        self._looks_ahead = self._has_noted_order = False
        self._of_short_years = _(
            "A year of two digits was read as the latest that is not in the future."
        )

    def read(self, text: str, place: str, column: str) -> date | EitherWay | None:
        plain = TIME_OF_DAY.sub("", _in_english(text))
        if found := YEAR_FIRST.fullmatch(plain):
            year, month, day = filter(None, found.groups())
            return self._date(text, year, int(month), int(day))
        if found := YEAR_LAST.fullmatch(plain):
            numbers = EitherWay(text, column, int(found[1]), int(found[2]), found[3])
            return self._read_numbers(numbers, place)
        if found := DAY_AND_NAME.fullmatch(plain) or NAME_AND_DAY.fullmatch(plain):
            return self._date(text, found["year"], _month(found["month"]), int(found["day"]))
        if INCOMPLETE.fullmatch(plain):
            return None
        if found := SERIAL.fullmatch(plain):
            serial = SPREADSHEET_EPOCH + timedelta(days=int(found[1]))
            return self._date(text, str(serial.year), serial.month, serial.day)
        message = _("%(text)s is not a date. Write it like 1941-03-24.")
        raise ValueError(message % {"text": quote(text)})

    def possible_days(self, text: str, place: str, column: str, settle: bool = False) -> list[date]:
        """Each day that the date of an event can mean, which may be in the future."""
        self._looks_ahead = True
        try:
            found = self.read(text, place, column)
            if found is None:
                year, month, *_rest = map(int, [*text[:7].split("-"), "1"])
                return [date(year, month, 1)]
            if isinstance(found, date):
                return [found]
            if settle:
                return [self.settle(found, place)]
            days = []
            for order in DATE_ORDERS:
                with suppress(ValueError):
                    days.append(self._in_order(found, order))
            return days or [self._in_order(found, "dmy")]
        finally:
            self._looks_ahead = False

    def settle(self, numbers: EitherWay, place: str) -> date:
        """Call it once the whole file has been read."""
        if len(self._evidence) > 1:
            message = _(
                "The file's dates disagree: %(dmy)s is day first and %(mdy)s is month first."
            )
            raise ChoiceNeeded(message % self._evidence, "date_order")
        if not self._evidence:
            message = _(
                "In %(place)s, column %(column)s, %(text)s may have its day or its month first, "
                "and no date in the file says which."
            )
            values = {"place": place, "column": numbers.column, "text": quote(numbers.text)}
            raise ChoiceNeeded(message % values, "date_order")
        (order,) = self._evidence
        if not self._has_noted_order:
            self._has_noted_order = True
            self.report.note(READ_AS[order] % {"example": self._evidence[order]})
        return self._in_order(numbers, order)

    def _read_numbers(self, numbers: EitherWay, place: str) -> date | EitherWay:
        if self._given or numbers.first == numbers.second:
            return self._in_order(numbers, self._given or "dmy")
        if max(numbers.first, numbers.second) > 12:
            order = "dmy" if numbers.first > 12 else "mdy"
            # Only a real date is evidence.
            self._in_order(numbers, order)
            self._evidence.setdefault(order, f"{quote(numbers.text)} ({place})")
        return numbers

    def _in_order(self, numbers: EitherWay, order: str) -> date:
        day, month = numbers.first, numbers.second
        if order == "mdy":
            day, month = month, day
        return self._date(numbers.text, numbers.year, month, day, order)

    def _date(self, text: str, digits: str, month: int, day: int, order: str = "") -> date:
        year = int(digits) if len(digits) in {2, 4} else 0
        if len(digits) == 2:
            year += self.today.year // 100 * 100
            if (year - self._looks_ahead, month, day) > (
                self.today.year,
                self.today.month,
                self.today.day,
            ):
                year -= 100
            self.report.note(self._of_short_years)
        try:
            found = date(year, month, day)
        except ValueError:
            raise ValueError(NOT_REAL[order] % {"text": quote(text)}) from None
        if found > self.today and not self._looks_ahead:
            raise ValueError(IN_THE_FUTURE[order] % {"text": quote(text)})
        return found


@lru_cache(maxsize=1024)
def _in_english(text: str) -> str:
    """A date in lower case, with its month as in "jan"."""
    if NUMBERS_ALONE.fullmatch(text := text[:60]):
        return text.lower()
    plain = " ".join(FILLER.sub(" ", fold(text)).split())
    return DOTTED_TIME.sub(r"\1:\2", WORD.sub(_short_month, plain))


def _short_month(word: re.Match[str]) -> str:
    return _month_names("en")[month][:3] if (month := _month(word[0])) else word[0]


@cache
def _month_names(language: str) -> dict[int, str]:
    with translation.override(language):
        return {number: fold(str(name)) for number, name in MONTHS.items()}


@lru_cache(maxsize=1024)
def _month(word: str) -> int:
    """Its number in any of MAS's languages, or 0."""
    names = [
        (code, number, name)
        for code, _name in settings.LANGUAGES
        for number, name in _month_names(code).items()
    ]
    word = word.replace("ae", "a")
    months = {number for _code, number, name in names if name.startswith(word)}
    # Other languages also shorten a name by leaving letters out, as in "Mrz" and "Agt".
    letters = re.compile(".*".join(word))
    months = months or {n for code, n, name in names if code != "en" and letters.match(name)}
    return months.pop() if len(months) == 1 else 0


def has_happened(record: Record, field: str, born: date | EitherWay | None, when: Calendar) -> bool:
    """Archiving ends a patient's monitoring, so a cell that makes no sense must not do it."""
    text = record.cells.get(field, "")
    if not text or SHORT_NULL_DATE.match(_in_english(text)):
        return False
    if (answer := yes_or_no(text, record.language)) is not None:
        return answer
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
    status = record.cells.get("status", "")
    if DEAD.fullmatch(fold(status)):
        message = _(
            "In %(place)s, the status is %(text)s. The patient was not archived: "
            "that needs a column for the date of death."
        )
        calendar.report.warn(message % {"place": record.place, "text": quote(status)})
    if DISCHARGED.fullmatch(fold(status)) or DISCHARGED.fullmatch(fold(text)):
        return True
    if not text or SHORT_NULL_DATE.match(_in_english(text)):
        return False
    if (answer := yes_or_no(text, record.language)) is not None:
        return answer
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
    if not (found := HOUR_AND_MINUTE.search(_in_english(text))):
        return time.min
    hour = int(found[1])
    return time(hour % 12 + 12 if found[3] else hour % 24, int(found[2]))
