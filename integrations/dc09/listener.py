"""The receiver's sockets. One thread reads them all, and hubs take turns at those that store."""

import logging
import re
import selectors
import socket
import threading
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from functools import partial
from ipaddress import ip_address
from typing import Any

from django.conf import settings
from django.core.management.base import CommandError
from django.utils import timezone

from integrations.dc09 import frames
from integrations.dc09.reports import HubReport
from monitoring import heartbeats, technical_alerts
from outage.storage import CallState, ListenerStore
from patients.identifiers import IdentifierType
from patients.senders import find_sender
from tracks.intake import Signal

logger = logging.getLogger(__name__)

MOST_CONNECTIONS = 2000
MOST_WAITING, MOST_WAITING_FROM_A_HUB = 5000, 200
# After a hub has finished sending, for its answers.
LINGER_SECONDS = 10
SECONDS_BETWEEN_COMPLAINTS = 60
# A checksum of two bytes may hold the character that ends a frame.
FRAME = re.compile(rb'\n[^"]{2}[0-9A-Fa-f]{4}"[^\r]*\r|[^\r]*\r')
BINARY_START = re.compile(rb"\n(\r.?|.\r)[0-9A-Fa-f]{0,4}(\"[^\r]*)?", re.DOTALL)

Reply = Callable[[bytes], object]


class HubTurns:
    """A hub's reports are taken in order, and hold one thread at most."""

    def __init__(self, threads: int) -> None:
        self.pool = ThreadPoolExecutor(threads)
        self._lock = threading.Lock()
        self._waiting: dict[str, deque[Callable[[], None]]] = {}
        self._count = 0

    def add(self, hub: str, work: Callable[[], None]) -> bool:
        with self._lock:
            queue = self._waiting.get(hub, deque())
            if self._count >= MOST_WAITING or len(queue) >= MOST_WAITING_FROM_A_HUB:
                return False
            queue.append(work)
            self._waiting[hub], self._count = queue, self._count + 1
            if len(queue) == 1:
                self.pool.submit(self._take_turn, hub)
            return True

    def _take_turn(self, hub: str) -> None:
        queue = self._waiting[hub]
        try:
            queue[0]()
        except Exception:
            logger.exception("A hub's report failed.")
        with self._lock:
            queue.popleft()
            self._count -= 1
            if queue:
                self.pool.submit(self._take_turn, hub)
            else:
                del self._waiting[hub]


@dataclass
class HubConnection:
    unread: bytes = b""
    heard_at: float = field(default_factory=time.monotonic)
    has_ended: bool = False


class HubListener:
    def __init__(self, address: tuple[str, int]) -> None:
        self.address = address[0].strip("[]"), address[1]
        self.database = ListenerStore()
        # Apart, so that no number of link tests holds up an alarm.
        self.alarms, self.routine = HubTurns(3), HubTurns(1)
        self.selector = selectors.DefaultSelector()
        self.connections: dict[socket.socket, HubConnection] = {}
        self._ports: ExitStack | None = None
        self._complained_at: dict[str, float] = {}
        self._tidied_at = 0.0

    def listen(self) -> None:
        self._ports = self._ports or self._open_ports()
        for key, _ in self.selector.select(0.25):
            key.data(key.fileobj)
        if (now := time.monotonic()) > self._tidied_at + 1:
            self._tidied_at = now
            for sock, hub in list(self.connections.items()):
                if hub.has_ended and now > hub.heard_at + LINGER_SECONDS:
                    self._hang_up(sock)

    def close(self) -> None:
        for turns in (self.alarms, self.routine):
            turns.pool.shutdown(cancel_futures=True)
        for sock in list(self.connections):
            self._hang_up(sock)
        if self._ports:
            self._ports.close()
        self.selector.close()

    def _open_ports(self) -> ExitStack:
        family = socket.AF_INET6 if ":" in self.address[0] else socket.AF_INET
        with ExitStack() as opened:
            tcp = opened.enter_context(
                socket.create_server(self.address, family=family, backlog=512)
            )
            udp = opened.enter_context(socket.socket(family, socket.SOCK_DGRAM))
            udp.bind(self.address)
            for sock, on_ready in ((tcp, self._accept), (udp, self._read_datagram)):
                sock.setblocking(False)
                self.selector.register(sock, selectors.EVENT_READ, on_ready)
            return opened.pop_all()

    def _accept(self, port: socket.socket) -> None:
        try:
            sock, peer = port.accept()
        except (BlockingIOError, ConnectionError):
            return
        if not self._is_allowed(peer):
            sock.close()
            return
        if len(self.connections) >= MOST_CONNECTIONS:
            self._hang_up(min(self.connections, key=lambda each: self.connections[each].heard_at))
        sock.setblocking(False)
        sock.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
        self.connections[sock] = HubConnection()
        self.selector.register(sock, selectors.EVENT_READ, self._read_stream)

    def _read_datagram(self, port: socket.socket) -> None:
        with suppress(OSError):
            received, peer = port.recvfrom(frames.LONGEST_FRAME)
            if self._is_allowed(peer):
                for frame in FRAME.findall(received) or [received]:
                    self._take(frame, lambda reply: port.sendto(reply, peer))

    def _read_stream(self, sock: socket.socket) -> None:
        if (hub := self.connections.get(sock)) is None:
            return
        try:
            received = sock.recv(frames.LONGEST_FRAME)
        except BlockingIOError:
            return
        except OSError:
            received = b""
        hub.unread, hub.heard_at = hub.unread + received, time.monotonic()
        while not BINARY_START.fullmatch(hub.unread) and (found := FRAME.match(hub.unread)):
            hub.unread = hub.unread[found.end() :]
            self._take(found[0], sock.sendall)
        if not received:
            self._take(hub.unread, sock.sendall)
            self.selector.unregister(sock)
            hub.has_ended = True
        elif len(hub.unread) > frames.LONGEST_FRAME:
            self._complain("A connection was closed: it sent too much with no end of a frame.")
            self._hang_up(sock)

    def _take(self, received: bytes, reply: Reply) -> None:
        if not received.strip():
            return
        try:
            frame = frames.read_frame(received, settings.MAS_DC09_KEY)
        except frames.BadFrame as error:
            self._complain(f"A frame was refused: {error}.")
            # Noise gets no answer, nor does another receiver's, which could go on for ever.
            if frames.ENVELOPE.fullmatch(received) and b'"NAK"' not in received:
                _send(reply, frames.refuse(timezone.now()))
            return
        if frame.type in frames.ANSWERS:
            return
        report = HubReport(frame, bool(settings.MAS_DC09_KEY), timezone.now())
        turns = self.alarms if report.call else self.routine
        if not turns.add(report.hub, partial(self._answer, report, reply)):
            self._complain("Too many frames are waiting. Some are left for their hubs to resend.")

    def _answer(self, report: HubReport, reply: Reply) -> None:
        _send(reply, answer(report, self.database))

    def _is_allowed(self, peer: Any) -> bool:
        address = ip_address(peer[0])
        address = getattr(address, "ipv4_mapped", None) or address
        is_allowed = any(address in network for network in settings.MAS_DC09_ALLOW)
        if not is_allowed:
            self._complain("A sender outside MAS_DC09_ALLOW was refused", str(address))
        return is_allowed

    def _hang_up(self, sock: socket.socket) -> None:
        if not self.connections.pop(sock).has_ended:
            self.selector.unregister(sock)
        sock.close()

    def _complain(self, text: str, who: str = "") -> None:
        if time.monotonic() > self._complained_at.get(text, 0):
            self._complained_at[text] = time.monotonic() + SECONDS_BETWEEN_COMPLAINTS
            logger.warning("%s", f"{text}: {who}." if who else text)


def _send(reply: Reply, frame: bytes) -> None:
    # A hub that has gone, or reads nothing, will send its report again.
    with suppress(OSError):
        if frame:
            reply(frame)


def make_listener() -> HubListener:
    if settings.MAS_DC09_BIND is None:
        raise CommandError("MAS_DC09_BIND is not set.")
    return HubListener(settings.MAS_DC09_BIND)


def answer(report: HubReport, database: ListenerStore) -> bytes:
    """Nothing, if it could not be stored. The hub then sends it again, or to its next receiver."""
    is_stored = not report.call or database.store_or_keep(report.call) == CallState.STORED
    if not is_stored:
        return b""
    if report.is_stale:
        return frames.refuse(timezone.now())
    if not report.is_supported:
        return frames.say_unsupported(report.frame)
    if report.has_low_battery or not report.call:
        is_heard = database.attempt(report.account, lambda: _hear(report))
        # A link test is answered all the same: a hub that gave MAS up would send it no alarm.
        if not (is_heard or report.call) and report.has_low_battery:
            return b""
    return frames.acknowledge(report.frame, settings.MAS_DC09_KEY, timezone.now())


def _hear(report: HubReport) -> bool:
    sender = find_sender(report.account, IdentifierType.ACCOUNT)
    if sender.device:
        heartbeats.hear(sender.device, fix=report.fix)
    if report.has_low_battery:
        technical_alerts.take_battery_warning_from(sender, Signal())
    return True
