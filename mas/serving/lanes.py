"""Which threads serve which requests.

Each kind of work has threads of its own, so no amount of one kind can hold up another. A thread
keeps one database connection, which makes these counts the bound on connections too.
"""

import re
from collections import deque
from collections.abc import Callable, Hashable
from concurrent.futures import ThreadPoolExecutor

from django.conf import settings

ROUTES = re.compile(
    rb"(?P<help>POST /api/(alerts(/\d+/(location|cancel))?|checks/\d+/answer)/?[ ?]"
    rb"|\w+ /api/traccar|GET /readyz)"
    rb"|(?P<motion>\w+ /(api/(motion|heartbeat|sensorlogger)|update|channels/))"
    rb"|(?P<streams>GET /api/events)"
    rb"|(?P<live>GET /(desk/cards|wall/cards|wall/status)/)"
    rb"|(?P<files>GET /static/)"
    rb"|(?P<logins>POST /(admin/)?login/)"
)


def lane_of(request: bytes, *, is_whole: bool) -> str:
    if not is_whole:
        return "uploads"
    found = ROUTES.match(request)
    return str(found.lastgroup) if found else "pages"


def make_lanes() -> dict[str, "Lane"]:
    return {
        "help": Lane(3),
        "live": Lane(2),
        "motion": Lane(2),
        "pages": Lane(4),
        "logins": Lane(1),
        "uploads": Lane(2),
        # These two hold no database connection. The spare threads turn away one stream too many.
        "streams": Lane(settings.MAS_MAX_STREAMS + 2),
        "files": Lane(16),
    }


class Lane:
    """Threads that callers take turns at, so one that floods waits behind nobody but itself.

    Only the worker's main thread calls these methods.
    """

    def __init__(self, threads: int) -> None:
        self.pool = ThreadPoolExecutor(threads)
        self._free = threads
        self._waiting: dict[Hashable, deque[Callable[[], None]]] = {}

    def add(self, caller: Hashable, start: Callable[[], None]) -> None:
        self._waiting.setdefault(caller, deque()).append(start)
        self._start_next()

    def one_finished(self) -> None:
        self._free += 1
        self._start_next()

    def _start_next(self) -> None:
        if not (self._free and self._waiting):
            return
        caller = next(iter(self._waiting))
        queue = self._waiting.pop(caller)
        start = queue.popleft()
        if queue:
            self._waiting[caller] = queue
        self._free -= 1
        start()
