"""Who viewed, changed or exported which patient."""

import json
import logging
from collections.abc import Iterable
from datetime import timedelta
from itertools import chain

from django.db import DatabaseError
from django.utils import timezone

from accounts.access_places import name_of
from accounts.models import Access, User
from database import sql

logger = logging.getLogger(__name__)

Action = Access.Action

# A live page reloads on every change, so the same view within this time is logged only once.
SAME_VIEW_WITHIN = timedelta(minutes=5)

ROWS_PER_STATEMENT = 1000
RECENT = """SELECT patient_id FROM accounts_access
    WHERE at > %s AND coalesce(user_id, 0) = %s AND action = %s AND "where" = %s
    AND details = %s AND patient_id IN ({})"""
INSERT = 'INSERT INTO accounts_access (at, user_id, action, "where", details, patient_id) VALUES '
ROW = "(%s, %s, %s, %s, %s, %s)"


def record(
    user: User | None,
    action: Action,
    patient_ids: Iterable[int | None],
    where: str,
    **details: object,
) -> None:
    """Log an access. `where` is a key of `access_places`. Its `details` hold no patient data."""
    ids = sorted({patient_id for patient_id in patient_ids if patient_id is not None})
    # Plain SQL, because every desk comes here for every alert. The ORM's insert would also hold
    # SQLite's write lock across several statements, and alerts would wait behind it.
    now, user_id = timezone.now(), user.pk if user else None
    values = json.dumps(details, sort_keys=True)
    for start in range(0, len(ids), ROWS_PER_STATEMENT):
        new = set(ids[start : start + ROWS_PER_STATEMENT])
        if action == Action.VIEWED:
            look = [now - SAME_VIEW_WITHIN, user_id or 0, action, where, values]
            seen = sql.run(RECENT.format(sql.marks(new)), [*look, *new])
            new -= {patient_id for (patient_id,) in seen}
        if new:
            rows = [(now, user_id, action, where, values, pk) for pk in new]
            sql.run(INSERT + ", ".join([ROW] * len(rows)), list(chain(*rows)))


def record_urgent_look(
    user: User | None, patient_ids: Iterable[int | None], where: str, **details: object
) -> None:
    """Log the view of an open alert, but never fail: staff must still see where to send help."""
    ids = [patient_id for patient_id in patient_ids if patient_id is not None]
    try:
        record(user, Action.VIEWED, ids, where, **details)
    except DatabaseError:
        who, place = user and user.pk, name_of(where, details)
        logger.error("Not in the access log: user %s viewed patients %s (%s)", who, ids, place)
