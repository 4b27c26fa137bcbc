import time
from datetime import timedelta

import pytest
from django.contrib.sessions.backends import db as django_sessions
from django.utils import timezone

from accounts.sessions import SessionStore


def test_a_session_that_django_stored_is_read_until_it_expires(db, time_machine):
    stored = django_sessions.SessionStore()
    stored["locked"] = False
    stored.save()
    assert SessionStore(stored.session_key).load() == {"locked": False}
    time_machine.move_to(timezone.now() + timedelta(days=31))
    assert SessionStore(stored.session_key).load() == {}


@pytest.mark.parametrize("key", ["a" * 32, "a" * 31 + "\0", "' OR '' = '"])
def test_a_made_up_key_is_not_taken_on(db, key):
    session = SessionStore(key)
    assert (session.load(), session.session_key) == ({}, None)


def test_a_login_stored_by_the_released_version_still_opens_the_desk(client, operator):
    stored = django_sessions.SessionStore()
    stored.update(
        {
            "_auth_user_id": str(operator.pk),
            "_auth_user_backend": "accounts.sessions.StaffBackend",
            "_auth_user_hash": operator.get_session_auth_hash(),
            "active_at": time.time(),
            "locked": False,
        }
    )
    stored.save()
    client.cookies["sessionid"] = stored.session_key
    assert client.get("/").status_code == 200
