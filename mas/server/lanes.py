"""The threads that serve requests. Each route names its own.

Each kind of work has threads of its own, so no amount of one kind can hold up another. A thread
keeps one database connection, which makes these counts the bound on connections too.
"""

import math
import re
import threading
from collections import Counter, deque
from collections.abc import Callable, Hashable
from concurrent.futures import ThreadPoolExecutor

from django.conf import settings

from web.routes import Threads, policy_of

UPLOADS, FILES = "uploads", "files"
REQUEST_LINE = re.compile(rb"([A-Z]+) (?:https?://[^/ ]+)?(/[^ ?]{0,200})")


class _Turn(threading.local):
    waited = 0.0
    """How long this thread's request stood in its lane."""
    caller = ""
    """Whose it says it is."""


turn = _Turn()


def lane_of(request: bytes, *, is_whole: bool) -> str:
    if not is_whole:
        return UPLOADS
    line = REQUEST_LINE.match(request)
    if line is None:
        return Threads.PAGES
    method, path = line[1].decode(), line[2].decode("latin-1")
    if method == "GET" and path.startswith(settings.STATIC_URL):
        return FILES
    return policy_of(path).threads_for(method)


def make_lanes() -> dict[str, "Lane"]:
    return {
        Threads.HELP: Lane(5, share=2),
        Threads.PROBES: Lane(1),
        Threads.LIVE: Lane(2),
        Threads.MOTION: Lane(2, share=1),
        Threads.PAGES: Lane(4),
        Threads.LOGINS: Lane(1),
        Threads.SIGN_ON: Lane(2),
        UPLOADS: Lane(2),
        # These two hold no database connection. The spare threads turn away one stream too many.
        Threads.STREAMS: Lane(settings.MAS_MAX_STREAMS + 2),
        FILES: Lane(16),
    }


class Lane:
    """Threads that callers take turns at, so one that floods waits behind nobody but itself.

    Only the worker's main thread calls these methods.
    """

    def __init__(self, threads: int, share: int | None = None) -> None:
        """`share` is the most that one caller may hold, as one whose row is locked would."""
        self.pool = ThreadPoolExecutor(threads)
        self._free, self._share = threads, share or math.inf
        self._waiting: dict[Hashable, deque[Callable[[], None]]] = {}
        self._held: Counter[Hashable] = Counter()

    def add(self, caller: Hashable, start: Callable[[], None]) -> None:
        self._waiting.setdefault(caller, deque()).append(start)
        self._start_next()

    def one_finished(self, caller: Hashable = None) -> None:
        self._free += 1
        self._held -= Counter([caller])
        self._start_next()

    def _start_next(self) -> None:
        for caller in self._waiting if self._free else ():
            if self._held[caller] < self._share:
                queue = self._waiting.pop(caller)
                start = queue.popleft()
                if queue:
                    self._waiting[caller] = queue
                self._free -= 1
                self._held[caller] += 1
                start()
                return
