"""A small HTTP client for loopback. It shares the cores with the server, so it must cost little."""

import asyncio
import json
import math
import re
import time
from collections.abc import AsyncIterator, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

CONTENT_LENGTH = re.compile(rb"content-length: (\d+)", re.IGNORECASE)
ALERT_EVENT = re.compile(rb'event: alert\ndata: \{"id": (\d+)')
TIMEOUT_SECONDS = 60


class RequestRefused(RuntimeError):
    pass


FAILURES = (RequestRefused, OSError, asyncio.IncompleteReadError)


@dataclass
class Request:
    method: str
    path: str
    headers: dict[str, str]
    body: Any = None

    def encode(self) -> bytes:
        body = b"" if self.body is None else json.dumps(self.body).encode()
        headers = {"Host": "127.0.0.1", "Content-Type": "application/json", **self.headers}
        lines = [f"{self.method} {self.path} HTTP/1.1", f"Content-Length: {len(body)}"]
        lines += (f"{name}: {value}" for name, value in headers.items())
        return "\r\n".join([*lines, "", ""]).encode() + body


@dataclass
class Reply:
    status: int
    body: bytes
    sent_at: float
    seconds: float

    def json(self) -> Any:
        return json.loads(self.body)


class Connection:
    """Kept open for as long as the server allows."""

    def __init__(self, port: int) -> None:
        self.port = port
        self.streams: tuple[asyncio.StreamReader, asyncio.StreamWriter] | None = None

    async def send(self, request: Request | bytes) -> Reply:
        """Anything but success is an error: a refused request must never be counted as served."""
        data = request.encode() if isinstance(request, Request) else request
        sent_at = time.time()
        async with asyncio.timeout(TIMEOUT_SECONDS):
            if self.streams is None or self.streams[0].at_eof():
                self.close()
                self.streams = await asyncio.open_connection("127.0.0.1", self.port)
            reader, writer = self.streams
            writer.write(data)
            head = await reader.readuntil(b"\r\n\r\n")
            length = CONTENT_LENGTH.search(head)
            body = await reader.readexactly(int(length[1]) if length else 0)
        if b"connection: close" in head.lower():
            self.close()
        if not head[9:].startswith(b"2"):
            raise RequestRefused(f"{data[:40]!r} got {head[9:12]!r}: {body[:200]!r}")
        return Reply(int(head[9:12]), body, sent_at, time.time() - sent_at)

    def close(self) -> None:
        if self.streams:
            self.streams[1].close()
        self.streams = None


async def send_all(port: int, requests: Iterable[Request], connections: int) -> list[Reply]:
    """As fast as the server answers."""
    pending = iter([request.encode() for request in requests])
    replies = []

    async def work() -> None:
        connection = Connection(port)
        for request in pending:
            replies.append(await connection.send(request))
        connection.close()

    await asyncio.gather(*(work() for _ in range(connections)))
    return replies


async def send_paced(port: int, requests: Iterable[Request], pause: float) -> list[Reply]:
    connection, replies = Connection(port), []
    for request in requests:
        replies.append(await connection.send(request))
        await asyncio.sleep(pause)
    connection.close()
    return replies


async def alert_events(port: int, request: Request, ready: asyncio.Event) -> AsyncIterator[int]:
    """The id in each `alert` event, until the stream ends."""
    reader, writer = await asyncio.open_connection("127.0.0.1", port)
    try:
        writer.write(request.encode())
        head = await reader.readuntil(b"\r\n\r\n")
        if head[9:12] != b"200":
            raise RuntimeError(f"The feed was refused: {head!r}")
        ready.set()
        rest = b""
        while data := await reader.read(65536):
            events, _, rest = (rest + data).rpartition(b"\n\n")
            for alert_id in ALERT_EVENT.findall(events):
                yield int(alert_id)
    finally:
        writer.close()


def per_second(replies: Sequence[Reply]) -> float:
    ended = max(reply.sent_at + reply.seconds for reply in replies)
    return len(replies) / (ended - min(reply.sent_at for reply in replies))


def percentile_ms(seconds: Iterable[float], share: float) -> float:
    ordered = sorted(seconds)
    return 1000 * ordered[math.ceil(share * len(ordered)) - 1]
