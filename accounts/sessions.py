"""Staff sessions: loading one, whether someone still has a screen open, and rechecking a stream's.

A session and its user are read by plain SQL, because every desk does that for every alert.
"""

import time
from collections.abc import Set
from dataclasses import dataclass
from typing import Any

from django.contrib.auth.backends import ModelBackend
from django.contrib.sessions.backends import db
from django.contrib.sessions.models import Session
from django.dispatch import Signal
from django.utils import timezone

from accounts.idle_lock import RENEW_EVERY_SECONDS, RENEWED_AT
from accounts.models import Token, User
from database import sql

# Every stored session holds this path. Moving the class would log everyone out.
BACKEND = "accounts.sessions.StaffBackend"
UNEXPIRED = "SELECT session_data FROM django_session WHERE session_key = %s AND expire_date > %s"

left_screen = Signal()
"""Sent when `user` is logged out of a screen, by themselves or by someone else."""

# An open page renews its session. A session left unrenewed for this long has no page open.
UNRENEWED_SECONDS = RENEW_EVERY_SECONDS + 120


class StaffBackend(ModelBackend):
    def get_user(self, user_id: int) -> User | None:
        return next(iter(sql.select(User, "id = %s AND is_active", [user_id])), None)


# Renaming this class would log everyone out: its name salts every stored session's signature.
class SessionStore(db.SessionStore):
    def __init__(self, session_key: str | None = None) -> None:
        # PostgreSQL would raise an error for a NUL in a made-up key.
        super().__init__(session_key if session_key and session_key.isalnum() else None)

    def load(self) -> dict[str, Any]:
        found = sql.run(UNEXPIRED, [self.session_key, timezone.now()])
        return self.decode(found[0][0]) if found else super().load()


def has_screen(user: User) -> bool:
    """Whether the user is logged in on a page that is still open."""
    since = time.time() - UNRENEWED_SECONDS
    return any(data.get(RENEWED_AT, 0) > since for data in user.open_sessions().values())


@dataclass(frozen=True)
class Credential:
    """An event stream's token or session, rechecked so that revoking it closes the stream."""

    user_id: int
    token_id: int | None = None
    session_key: str | None = None
    rights: tuple[object, ...] | None = None
    """The user's rights when it opened. A change closes the stream, and the client reopens it."""


def rights_of(user: User) -> tuple[object, ...]:
    return () if user.sees_everything else (user.can_operate, user.community)


def still_valid(credentials: Set[Credential]) -> set[Credential]:
    users = User.objects.filter(pk__in={c.user_id for c in credentials}, is_active=True)
    tokens = Token.objects.filter(pk__in={c.token_id for c in credentials}, revoked_at=None)
    sessions = Session.objects.filter(
        pk__in={c.session_key for c in credentials}, expire_date__gt=timezone.now()
    )
    rights = {user.pk: rights_of(user) for user in users}
    token_ids, session_keys = (
        set(found.values_list("pk", flat=True)) for found in (tokens, sessions)
    )
    return {
        c
        for c in credentials
        if c.user_id in rights
        and c.rights in (None, rights[c.user_id])
        and (c.token_id in token_ids or c.session_key in session_keys)
    }
