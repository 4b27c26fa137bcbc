"""The feed tells every process that an alert has changed. This end writes; `watcher` reads.

News is a row, written in the transaction of its change, so it arrives if and when that commits.
On PostgreSQL a notice also wakes the watchers. They poll as well, so none depends on it.
"""

import json
from collections.abc import Mapping

from django.db import connection, transaction
from django.db.models import Max

from database import sql
from database.set_aside import unlocked
from tracks.models import Change, Track

CHANNEL = "mas"
CHANGES_KEPT = 10_000
# Among this many of the latest ids, a missing one may still commit.
MOST_GAPS = 200
News = list[tuple[str, str]]
"""Pairs of a topic and its JSON."""


def _publishing(topic: str, data: Mapping[str, object]) -> sql.Sql:
    insert = "INSERT INTO tracks_change (topic, data) VALUES (%s, %s)"
    notify = f"; NOTIFY {CHANNEL}" if connection.vendor == "postgresql" else ""
    return sql.Sql(insert + notify, [topic, json.dumps(data)])


def version() -> object:
    """Changes whenever news commits, even if on PostgreSQL that has not the highest id."""
    latest = f"SELECT id FROM tracks_change ORDER BY id DESC LIMIT {MOST_GAPS}"
    return sql.run(f"SELECT sum(id) FROM ({latest}) latest", [])


@transaction.atomic
def forget_old() -> None:
    latest = Change.objects.aggregate(latest=Max("pk"))["latest"] or 0
    unlocked(Change.objects.filter(pk__lte=latest - CHANGES_KEPT)).delete()


def announce(track: Track) -> None:
    sql.run(*announcing(track))


def announcing(track: Track) -> sql.Sql:
    return _publishing("alert", news_of(track))


def news_of(track: Track) -> dict[str, object]:
    sort = track.sort
    return {
        "id": track.pk,
        "status": track.status_name,
        "kind": track.kind,
        "alarm": track.alarm or None,
        "priority": sort.priority,
        "sound": sort.sound,
        "count": track.count,
        "unanswered": track.is_unanswered,
        "attention_at": track.attention_at and track.attention_at.isoformat(),
    }
