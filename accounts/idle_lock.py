"""The idle lock. A locked session stays logged in, but can only watch the wall."""

import time
from typing import Any

from django.conf import settings
from django.contrib.sessions.backends.base import SessionBase, UpdateError
from django.db import DatabaseError
from django.http import HttpRequest

from accounts import totp
from accounts.models import User

ACTIVE_AT, RENEWED_AT, LOCKED = "active_at", "renewed_at", "locked"

# Every desk fetches on every event, so a session is written only now and then.
RENEW_EVERY_SECONDS = 3600
NOTE_ACTIVITY_EVERY_SECONDS = 30


def unlock(request: HttpRequest, **signal: Any) -> None:
    """Receives `user_logged_in`."""
    now = time.time()
    request.session.update({ACTIVE_AT: now, RENEWED_AT: now, LOCKED: False})


def lock(session: SessionBase) -> None:
    session[LOCKED] = True


def is_locked(session: SessionBase, user: User) -> bool:
    return session.get(LOCKED, True) or seconds_left(session) == 0 or totp.needs_code(session, user)


def seconds_left(session: SessionBase) -> float | None:
    """None where sessions never lock by themselves."""
    if not settings.MAS_IDLE_LOCK_SECONDS:
        return None
    return max(settings.MAS_IDLE_LOCK_SECONDS - _since(session, ACTIVE_AT), 0)


def keep_alive(session: SessionBase, *, active: bool) -> None:
    """Postpone the session's expiry. If a person is `active`, postpone its lock too."""
    every = min(NOTE_ACTIVITY_EVERY_SECONDS, settings.MAS_IDLE_LOCK_SECONDS / 10)
    if active and every and _since(session, ACTIVE_AT) > every:
        _stamp(session, ACTIVE_AT, RENEWED_AT)
    elif _since(session, RENEWED_AT) > RENEW_EVERY_SECONDS:
        _stamp(session, RENEWED_AT)


def _since(session: SessionBase, key: str) -> float:
    return time.time() - session.get(key, 0)


def _stamp(session: SessionBase, *keys: str) -> None:
    session.update(dict.fromkeys(keys, time.time()))
    try:
        session.save()
    except (UpdateError, DatabaseError):
        # On a full disk the wall can still be read, so this must not fail the request.
        session.modified = False
