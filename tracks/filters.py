"""Filters for lists of alerts, shared by the history page and the API."""

from datetime import datetime, time, timedelta
from typing import Any

import django_filters
from django import forms
from django.utils import timezone
from django.utils.dateparse import parse_date
from django.utils.translation import gettext_lazy

from tracks.models import Track, TrackQuerySet
from tracks.terms import Kind, Outcome, Status

STATUS_BY_SPELLING = {
    key: status for status in Status for key in (status.name.lower(), str(status))
}


class MomentField(forms.DateTimeField):
    """A time, or a date that stands for its whole day."""

    day_offset = timedelta()

    def to_python(self, value: Any) -> datetime | None:
        if isinstance(value, str) and "T" in value:
            # An unescaped + in a query string arrives as a space.
            value = value.strip().replace(" ", "+")
        moment = super().to_python(value)
        if moment is None:
            return None
        if not 1900 <= moment.year <= 9000:
            raise forms.ValidationError(gettext_lazy("Enter a year from 1900 to 9000."))
        if day := parse_date(str(value).strip()):
            return timezone.make_aware(datetime.combine(day, time.min) + self.day_offset)
        return moment


class LastMomentField(MomentField):
    day_offset = timedelta(days=1, microseconds=-1)


class SinceFilter(django_filters.DateTimeFilter):
    field_class = MomentField


class UntilFilter(django_filters.DateTimeFilter):
    field_class = LastMomentField


class IdFilter(django_filters.NumberFilter):
    field_class = forms.IntegerField


class AlertFilter(django_filters.FilterSet):
    status = django_filters.ChoiceFilter(
        choices=[(key, status.label) for key, status in STATUS_BY_SPELLING.items()],
        method="with_status",
    )
    kind = django_filters.ChoiceFilter(choices=Kind.choices, method="of_kind")
    outcome = django_filters.ChoiceFilter(choices=Outcome.choices)
    patient = IdFilter("patient_id", min_value=0, max_value=2**63 - 1)
    since = SinceFilter("created_at", lookup_expr="gte")
    until = UntilFilter("created_at", lookup_expr="lte")

    class Meta:
        model = Track
        fields: list[str] = []

    def with_status(self, tracks: TrackQuerySet, name: str, value: str) -> TrackQuerySet:
        status = STATUS_BY_SPELLING[value]
        if status == Status.FINISHED:
            return tracks.filter(status=status)
        # As a subquery, or SQLite would read every alert in the list's order to save a sort.
        return tracks.filter(pk__in=Track.objects.open().filter(status=status).values("pk"))

    def of_kind(self, tracks: TrackQuerySet, name: str, value: str) -> TrackQuerySet:
        status = STATUS_BY_SPELLING.get(self.form.cleaned_data.get("status", ""))
        if status in (Status.PENDING, Status.PROCESSED):
            return tracks.open_of_kinds([value])
        return tracks.filter(kind=value)
