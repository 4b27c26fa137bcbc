"""Telling every process that something has changed. `watcher` is the listening end.

News is sent in the transaction of its change, so it arrives if and when that commits.
PostgreSQL has NOTIFY for this. On SQLite it is a row, which watchers poll for; that is safe only
there, where rows commit in the order of their ids.
"""

import json
from collections.abc import Mapping

from django.db import connection

from database import sql
from tracks.models import Change, Track

CHANNEL = "mas"
CHANGES_KEPT = 10_000


def publish(topic: str, data: Mapping[str, object]) -> None:
    """Send an event to every open stream. Locked and wall screens get it too: no patient data."""
    payload = json.dumps(data)
    if connection.vendor == "postgresql":
        sql.run("SELECT pg_notify(%s, %s)", [CHANNEL, f"{topic} {payload}"])
        return
    change = Change(topic=topic, data=payload)
    sql.insert_unless_taken(change)
    if change.pk % 1000 == 0:
        Change.objects.filter(pk__lte=change.pk - CHANGES_KEPT).delete()


def announce(track: Track) -> None:
    publish(
        "alert",
        {
            "id": track.pk,
            "status": track.status_name,
            "kind": track.kind,
            "count": track.count,
            "unanswered": track.is_unanswered,
            "attention_at": track.attention_at and track.attention_at.isoformat(),
        },
    )
