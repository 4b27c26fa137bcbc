"""Django's database sessions, read more quickly: every desk fetches on every event."""

from django.contrib.sessions.backends import db
from django.contrib.sessions.models import Session
from django.utils import timezone

from database.lookup import Lookup

_by_key = Lookup(Session.objects.all, "session_key = %s")


# The class's name salts the signature of every stored session.
class SessionStore(db.SessionStore):
    def _get_session_from_db(self) -> Session | None:
        # PostgreSQL would raise an error for a NUL in a made-up key.
        key = self.session_key or ""
        session = _by_key(key) if key.isalnum() else None
        if session is None or session.expire_date <= timezone.now():
            self._session_key = None
            return None
        return session
