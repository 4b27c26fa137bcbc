"""Finding a session and its user by plain SQL, because every desk comes here for every alert."""

from typing import Any

from django.contrib.auth import BACKEND_SESSION_KEY
from django.contrib.auth.backends import ModelBackend
from django.contrib.sessions.backends import db
from django.utils import timezone

from accounts.models import User
from database import sql

BACKEND = "accounts.sessions.StaffBackend"
UNEXPIRED = "SELECT session_data FROM django_session WHERE session_key = %s AND expire_date > %s"


class StaffBackend(ModelBackend):
    def get_user(self, user_id: int) -> User | None:
        return next(iter(sql.select(User, "id = %s AND is_active", [user_id])), None)


# The class's name salts the signature of every stored session.
class SessionStore(db.SessionStore):
    def __init__(self, session_key: str | None = None) -> None:
        # PostgreSQL would raise an error for a NUL in a made-up key.
        super().__init__(session_key if session_key and session_key.isalnum() else None)

    def load(self) -> dict[str, Any]:
        found = sql.run(UNEXPIRED, [self.session_key, timezone.now()])
        session = self.decode(found[0][0]) if found else super().load()
        # One that names Django's own backend would be logged out, and its desk fall silent.
        if BACKEND_SESSION_KEY in session:
            session[BACKEND_SESSION_KEY] = BACKEND
        return session
