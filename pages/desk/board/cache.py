"""A one-second cache for each process, because all desks ask for the same things at once."""

import hashlib
import threading
from collections.abc import Callable
from typing import TypeVar

from django.core.cache import caches

T = TypeVar("T")

# Past this the other desk's database may be hanging, and this one must find that out for itself.
PATIENCE_SECONDS = 0.1

_working = threading.Lock()


def shared(work: Callable[[], T], *, depends_on: object) -> T:
    """`depends_on` holds all that may not be a second old, and is read before this is called."""
    key, results = hashlib.sha256(repr(depends_on).encode()).hexdigest(), caches["desks"]
    if (result := results.get(key)) is not None:
        return result
    has_turn = _working.acquire(timeout=PATIENCE_SECONDS)
    try:
        if (result := results.get(key)) is None:
            results.set(key, result := work())
    finally:
        if has_turn:
            _working.release()
    return result
