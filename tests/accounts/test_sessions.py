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
