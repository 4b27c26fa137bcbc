"""Which alerts a scope shows. No call for help may hide behind one.

`tracks.feed.scopes` has the same rules for the feed: change both.
"""

from collections.abc import Iterable
from datetime import datetime, timedelta
from typing import Any, Self, TypeVar

from django.apps import apps
from django.conf import settings
from django.db.models import Exists, F, Model, OuterRef, Q, QuerySet
from django.utils import timezone

from accounts.models import User
from patients.models import Device, Patient
from patients.wards import Scope, scope_of
from tracks.terms import EMERGENCY_KINDS, EventKind

Alert = TypeVar("Alert", bound=Model)

HELD_AFTER_FINISH = timedelta(hours=12)
TAKING = (EventKind.RESPONDED, EventKind.TAKEN_OVER, EventKind.HANDED_OVER)


def widens_at(attention_at: datetime | None, unanswered_since: datetime | None) -> datetime | None:
    """When an emergency reaches every desk, unless it is answered first."""
    since = min(filter(None, [attention_at, unanswered_since]), default=None)
    return since and since + timedelta(seconds=settings.MAS_WIDEN_SECONDS)


def is_glimpse(patient_id: int | None, user: User) -> bool:
    """Whether they see its patient's name and place, and no more until they take it."""
    return bool(hidden_patients([patient_id], scope_of(user)))


def hidden_patients(ids: Iterable[int | None], scope: Scope | None) -> set[int]:
    """Those of them that are outside the scope."""
    if scope is None:
        return set()
    asked = {pk for pk in ids if pk}
    return asked - set(
        Patient.objects.within(scope).filter(pk__in=asked).values_list("pk", flat=True)
    )


class ScopedAlerts(QuerySet[Alert]):
    """The part of `TrackQuerySet` that applies a scope."""

    def visible_to(self, user: User | None, *, with_glimpses: bool = True) -> Self:
        """None is the command line. For open alerts alone, `open_within` is quicker."""
        return self.within(scope_of(user), with_glimpses=with_glimpses)

    def within(self, scope: Scope | None, *, with_glimpses: bool = True) -> Self:
        if scope is None:
            return self
        first, *rest = self._shown_for_themselves(scope, with_glimpses)
        if scope.community:
            # As in `PatientQuerySet.within`.
            return self.filter(self._of_patients(scope) | Q(pk__in=first.union(*rest, all=True)))
        own = self.everything().filter(patient__in=Patient.objects.within(scope)).values("pk")
        return self.filter(pk__in=own.union(first, *rest, all=True))

    def filtered_for(self, scope: Scope) -> Self:
        """As `within`, which gathers all of a ward's years first. This tests alerts one by one.

        It is the quicker where few are tested: one patient's, or the newest until a page is full.
        """
        first, *rest = self._shown_for_themselves(scope, with_glimpses=True)
        # With an index for each side of the OR, SQLite would gather them after all.
        return self.alias(unindexed_id=F("pk") + 0).filter(
            Q(patient__in=Patient.objects.within(scope))
            | Q(unindexed_id__in=first.union(*rest, all=True))
        )

    def open_within(self, scope: Scope | None) -> Self:
        """One also stays with the ward where it was raised, whose steps are paging about it."""
        tracks = self.filter(finished_at=None)
        if scope is None:
            return tracks
        shown = self._of_patients(scope) | scope.holds() | Q(owner=scope.user)
        if scope.gets_widened_calls:
            since = timezone.now() - timedelta(seconds=settings.MAS_WIDEN_SECONDS)
            has_waited = Q(attention_at__lte=since) | Q(unanswered_since__lte=since)
            shown |= Q(kind__in=EMERGENCY_KINDS) & (Q(patient=None) | has_waited)
        return tracks.filter(shown)

    def held_by(self, user: User, field: str) -> list[QuerySet[Any, Any]]:
        """A field of the alerts that they have had, in two parts so that each has its index."""
        events = apps.get_model("tracks", "Event").objects
        took = events.filter(track=OuterRef("pk"), actor=user, kind__in=TAKING)
        had = self.filter(Q(owner=user) | Exists(took))
        recent = had.filter(finished_at__gt=timezone.now() - HELD_AFTER_FINISH)
        return [had.filter(finished_at=None).values(field), recent.values(field)]

    def everything(self) -> Self:
        return type(self)(self.model)

    def _shown_for_themselves(self, scope: Scope, with_glimpses: bool) -> list[QuerySet[Any, Any]]:
        """The ids of those that are in the scope whoever their patient is."""
        everything = self.everything()
        buttons = Device.objects.filter(ward__in=scope.wards)
        parts = everything.held_by(scope.user, "pk")
        parts.append(everything.filter(device__in=buttons, patient=None).values("pk"))
        return [*parts, everything.open_within(scope).values("pk")] if with_glimpses else parts

    def _of_patients(self, scope: Scope) -> Q:
        first, *rest = self.everything().held_by(scope.user, "patient")
        return scope.holds("patient__ward") | Q(patient__in=first.union(*rest, all=True))
