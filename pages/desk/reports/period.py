"""The days that a report covers, in the configured time zone."""

from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from itertools import pairwise
from typing import Any

from django import forms
from django.core.validators import MaxValueValidator, MinValueValidator
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy, ngettext

USUAL_DAYS = 30
MOST_DAYS = 3660
ONE_DAY = timedelta(days=1)


@dataclass(frozen=True)
class Period:
    """Both days are included."""

    since: date
    until: date

    @classmethod
    def ending(cls, until: date, days: int) -> "Period":
        return cls(until - timedelta(days=days - 1), until)

    @property
    def days(self) -> list[date]:
        return [self.since + n * ONE_DAY for n in range((self.until - self.since).days + 1)]

    @property
    def query(self) -> str:
        return f"since={self.since}&until={self.until}"

    def spans(self, days: int) -> list[tuple[datetime, datetime]]:
        """The period in pieces of at most this many days, from one midnight up to another."""
        edges = [*self.days[::days], self.until + ONE_DAY]
        return list(pairwise(timezone.make_aware(datetime.combine(d, time.min)) for d in edges))


def usual_periods() -> dict[str, Period]:
    today = timezone.localdate()
    end_of_last_month = today.replace(day=1) - ONE_DAY
    return {
        _("Today"): Period(today, today),
        _last(7): Period.ending(today, 7),
        _last(USUAL_DAYS): Period.ending(today, USUAL_DAYS),
        _("Last month"): Period(end_of_last_month.replace(day=1), end_of_last_month),
        _("This year"): Period(today.replace(month=1, day=1), today),
    }


def _last(days: int) -> str:
    return ngettext("Last %(days)s day", "Last %(days)s days", days) % {"days": days}


def _day(label: Any) -> forms.DateField:
    return forms.DateField(
        label=label,
        required=False,
        # Only this: 03/04 would be a guess.
        input_formats=["%Y-%m-%d"],
        error_messages={
            "invalid": gettext_lazy("Enter a date as year-month-day, such as 2026-03-31.")
        },
        validators=[MinValueValidator(date(1900, 1, 1)), MaxValueValidator(date(9000, 1, 1))],
        widget=forms.DateInput(attrs={"type": "date"}, format="%Y-%m-%d"),
    )


class PeriodForm(forms.Form):
    since = _day(gettext_lazy("First day"))
    until = _day(gettext_lazy("Last day"))

    period: Period

    def clean(self) -> dict[str, Any]:
        if not self.errors:
            until = self.cleaned_data["until"] or timezone.localdate()
            since = self.cleaned_data["since"] or Period.ending(until, USUAL_DAYS).since
            if since > until:
                self.add_error("since", _("The first day is after the last."))
            elif (until - since).days >= MOST_DAYS:
                self.add_error("since", _("A report covers at most ten years."))
            self.period = Period(since, until)
        return self.cleaned_data
