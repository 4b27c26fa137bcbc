from django.contrib.sessions.backends import db


# The class's name salts the signature of every stored session.
class SessionStore(db.SessionStore):
    def __init__(self, session_key: str | None = None) -> None:
        # PostgreSQL would raise an error for a NUL in a made-up key.
        super().__init__(session_key if session_key and session_key.isalnum() else None)
