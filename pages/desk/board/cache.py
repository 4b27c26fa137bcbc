"""A one-second cache for each process, because all desks ask for the same things at once."""

import hashlib
import threading
from collections.abc import Callable
from typing import TypeVar

from django.core.cache import caches

T = TypeVar("T")

# How long to wait for another thread's result. Its database may hang, so then do the work here.
WAIT_SECONDS = 0.1

_working = threading.Lock()


def shared(work: Callable[[], T], *, depends_on: object) -> T:
    """The result of `work`, reused for up to a second while `depends_on` stays the same.

    Put in `depends_on` everything that must never be stale, and read it before calling this.
    """
    key, results = hashlib.sha256(repr(depends_on).encode()).hexdigest(), caches["desks"]
    if (result := results.get(key)) is not None:
        return result
    has_turn = _working.acquire(timeout=WAIT_SECONDS)
    try:
        if (result := results.get(key)) is None:
            results.set(key, result := work())
    finally:
        if has_turn:
            _working.release()
    return result
