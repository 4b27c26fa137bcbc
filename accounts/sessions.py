from typing import Any

from django.contrib.sessions.backends import db
from django.db import connection
from django.utils import timezone

from database import sql

UNEXPIRED = "SELECT session_data FROM django_session WHERE session_key = %s AND expire_date > %s"


# The class's name salts the signature of every stored session.
class SessionStore(db.SessionStore):
    def __init__(self, session_key: str | None = None) -> None:
        # PostgreSQL would raise an error for a NUL in a made-up key.
        super().__init__(session_key if session_key and session_key.isalnum() else None)

    def load(self) -> dict[str, Any]:
        """Plain SQL, because every desk comes here for every alert."""
        now = connection.ops.adapt_datetimefield_value(timezone.now())
        found = sql.run(UNEXPIRED, [self.session_key, now])
        return self.decode(found[0][0]) if found else super().load()
