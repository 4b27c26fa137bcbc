"""What an open stream was let in with, so that it can be shown out again."""

from collections.abc import Set
from dataclasses import dataclass

from django.contrib.sessions.models import Session
from django.utils import timezone

from accounts.models import Token, User


@dataclass(frozen=True)
class Credential:
    user_id: int
    token_id: int | None = None
    session_key: str | None = None
    rights: tuple[object, ...] | None = None
    """What `rights_of` said. A stream ends when that changes, and is opened again."""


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
