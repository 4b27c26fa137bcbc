"""Whether someone is still logged in anywhere."""

import time

from django.dispatch import Signal

from accounts.idle_lock import RENEW_EVERY_SECONDS, RENEWED_AT
from accounts.models import User

left_screen = Signal()
"""A session of `user` has been ended, by them or by whoever came after them."""

# An open page renews its session. One whose browser was closed lives on, and is no screen.
UNRENEWED_SECONDS = RENEW_EVERY_SECONDS + 120


def has_screen(user: User) -> bool:
    since = time.time() - UNRENEWED_SECONDS
    return any(data.get(RENEWED_AT, 0) > since for data in user.open_sessions().values())
