"""A real HTTP receiver on loopback for escalation steps, which can fail, hang and recover."""

import json
import threading
import time
from contextlib import suppress
from dataclasses import dataclass
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any, Self

from tests.harness.loopback import eventually

SECRET = "made-up-secret"


@dataclass(frozen=True)
class Notice:
    title: str
    body: str
    at: float
    """When it arrived, by `time.monotonic`."""
    fields: dict[str, Any]
    """All that was sent, such as ntfy's `topic`."""
    headers: dict[str, str]


class Receiver:
    """Use it in a `with` block, and give `url` to a step."""

    def __init__(self) -> None:
        self.attempts: list[Notice] = []
        """All that has arrived."""
        self.delivered: list[Notice] = []
        """What was answered with success."""
        self.refused_topics: set[str] = set()
        """As ntfy, it answers 500 for these."""
        self._status = 200
        self._answering = threading.Event()
        self._answering.set()
        self._server = _Server(self)
        self.address = f"127.0.0.1:{self._server.server_port}"
        self.url = f"json://{self.address}/{SECRET}"

    def __enter__(self) -> Self:
        threading.Thread(target=self._server.serve_forever, args=[0.02], daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self.fail()
        self._server.shutdown()
        self._server.server_close()

    def fail(self, status: int = 500) -> None:
        """A 3xx leads to a page that answers 200, as a proxy's login page does."""
        self._status = status
        self._answering.set()

    def hang(self) -> None:
        """Read each request and leave it unanswered, until `recover` or `fail`."""
        self._answering.clear()

    def recover(self) -> None:
        self._status = 200
        self._answering.set()

    def wait_for(self, count: int) -> list[Notice]:
        """What has been delivered, once that is at least this many."""
        eventually(lambda: len(self.delivered) >= count)
        return list(self.delivered)

    def take(self, notice: Notice) -> int:
        self.attempts.append(notice)
        self._answering.wait()
        status = 500 if notice.fields.get("topic") in self.refused_topics else self._status
        if status == 200:
            self.delivered.append(notice)
        return status


class _Server(ThreadingHTTPServer):
    request_queue_size = 256

    def __init__(self, receiver: Receiver) -> None:
        super().__init__(("127.0.0.1", 0), _Handler)
        self.receiver = receiver


class _Handler(BaseHTTPRequestHandler):
    server: _Server

    def do_POST(self) -> None:
        # The sender may give up, or be killed, at any point.
        with suppress(OSError, ValueError):
            sent = json.loads(self.rfile.read(int(self.headers.get("Content-Length", 0))))
            notice = Notice(
                sent["title"], sent["message"], time.monotonic(), sent, dict(self.headers)
            )
            self._answer(self.server.receiver.take(notice))

    def do_GET(self) -> None:
        self._answer(200)

    def _answer(self, status: int) -> None:
        self.send_response(status)
        if 300 <= status < 400:
            self.send_header("Location", "/login")
        self.send_header("Content-Length", "0")
        self.end_headers()

    def log_message(self, *args: Any, **kwargs: Any) -> None:
        pass
