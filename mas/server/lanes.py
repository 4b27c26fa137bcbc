"""How a request reaches a thread: it is collected whole, then queued in its route's lane.

Each kind of work has threads of its own, so no amount of one kind can hold up another. A thread
keeps one database connection, which makes these counts the bound on connections too.
"""

import math
import re
import threading
import time
from collections import Counter, deque
from collections.abc import Callable, Hashable
from concurrent.futures import ThreadPoolExecutor

from django.conf import settings

from web.routes import Threads, policy_of

UPLOADS, FILES = "uploads", "files"
REQUEST_LINE = re.compile(rb"([A-Z]+) (?:https?://[^/ ]+)?(/[^ ?]{0,200})")

# Beyond this a body is an upload, and a thread reads the rest.
MOST_BUFFERED = 128 * 1024

CONTENT_LENGTH = re.compile(rb"\r\ncontent-length:[ \t]*(\d{1,18})", re.IGNORECASE)
CHUNKED = re.compile(rb"\r\ntransfer-encoding:[^\r]*chunked", re.IGNORECASE)
EXPECT_CONTINUE = re.compile(rb"\r\nexpect:[ \t]*100-continue[ \t]*(?=\r\n)", re.IGNORECASE)
CHUNK_SIZE = re.compile(rb"([0-9a-fA-F]{1,8})[^\r]*\r\n")
TOKEN_OR_SESSION = re.compile(rb"[0-9a-f]{40}|sessionid=\w+|(?<=[&\n])From=[^&\s]+")


class IncomingRequest:
    """Judges whether a thread could serve a request without waiting. gunicorn parses it."""

    def __init__(self, data: bytes) -> None:
        self.data = data
        self.began = time.monotonic()

    @property
    def head_length(self) -> int:
        """Zero until all of the head is here."""
        end = self.data.find(b"\r\n\r\n")
        return end + 4 if end >= 0 else 0

    @property
    def is_whole(self) -> bool:
        head = self.head_length
        if not head:
            return False
        if CHUNKED.search(self.data, 0, head):
            return self._has_last_chunk(head)
        length = CONTENT_LENGTH.search(self.data, 0, head)
        return length is None or len(self.data) >= head + int(length[1])

    @property
    def is_upload(self) -> bool:
        return len(self.data) >= MOST_BUFFERED

    @property
    def caller(self) -> str:
        """Its token, its session or a text's sender. Unchecked: good for taking turns."""
        found = TOKEN_OR_SESSION.search(self.data, 0, 4096)
        return found[0].decode("latin-1") if found else ""

    def take_expect_header(self) -> bool:
        """Whether the client is waiting for "100 Continue". It is told only once."""
        found = EXPECT_CONTINUE.search(self.data, 0, self.head_length)
        if found:
            self.data = self.data[: found.start()] + self.data[found.end() :]
        return found is not None

    def _has_last_chunk(self, position: int) -> bool:
        while chunk := CHUNK_SIZE.match(self.data, position):
            size = int(chunk[1], 16)
            if size == 0:
                return self.data.find(b"\r\n\r\n", chunk.end() - 2) >= 0
            position = chunk.end() + size + 2
        return False


class _Turn(threading.local):
    waited = 0.0
    """How long this thread's request stood in its lane."""
    caller = ""
    """The token, session or address that it came with, unchecked."""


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
    """A pool of threads at which callers take turns, so that a flood delays only its sender.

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
