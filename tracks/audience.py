"""Who sees each of a few alerts, in three queries however many users ask.

This is `tracks.visibility` turned round, for the feed. Its tests hold the two together.
"""

from collections import defaultdict
from collections.abc import Collection

from django.db.models import F, Q
from django.utils import timezone

from accounts.models import User
from patients.wards import WardSpelling
from tracks.models import Track, TrackQuerySet
from tracks.visibility import HELD_AFTER_FINISH, TAKING, widens_at


def visible_to_each(users: Collection[User], tracks: TrackQuerySet) -> dict[int, list[Track]]:
    """By user id. Each of them has a scope."""
    of_ward: dict[str, set[int]] = defaultdict(set)
    for text, user in WardSpelling.objects.filter(ward__staff__in=users).values_list(
        "text", "ward__staff"
    ):
        of_ward[text].add(user)
    of_ward[""] = {user.pk for user in users if user.community}
    operators = {user.pk for user in users if user.can_operate}
    holders, now = _holders(tracks), timezone.now()

    visible: dict[int, list[Track]] = {user.pk: [] for user in users}
    for track in tracks.annotate(patients_ward=F("patient__ward")).order_by("pk"):
        audience = holders[track.patient_id or -track.pk] | of_ward[track.patients_ward]
        if track.is_open:
            audience |= of_ward[track.ward]
            widens = widens_at(track.attention_at, track.unanswered_since)
            if track.is_emergency and (track.patient_id is None or (widens and widens <= now)):
                audience |= operators
        for user in audience & visible.keys():
            visible[user].append(track)
    return visible


def _holders(tracks: TrackQuerySet) -> dict[int, set[int]]:
    """By patient id or, for an alert with no patient, by minus its own."""
    related = tracks.values("pk").union(
        Track.objects.filter(patient__in=tracks.values("patient")).values("pk"), all=True
    )
    is_held = Q(finished_at=None) | Q(finished_at__gt=timezone.now() - HELD_AFTER_FINISH)
    rows = Track.objects.filter(is_held, pk__in=related).values_list(
        "pk", "patient", "owner", "events__kind", "events__actor"
    )
    holders: dict[int, set[int]] = defaultdict(set)
    for pk, patient, owner, kind, actor in rows:
        holders[patient or -pk].update(filter(None, [owner, kind in TAKING and actor]))
    return holders
