"""The base of the listeners that open a port: who may connect, TLS, and a log that cannot flood.

One event loop serves all of a listener's connections. It must never wait, so whatever uses the
database runs on the listener's own threads.
"""

import asyncio
import logging
import socket
import ssl
import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from ipaddress import ip_address

from django.conf import settings

logger = logging.getLogger(__name__)

TURN_SECONDS = 0.25
BACKLOG = 512
HANDSHAKE_SECONDS = 30
LOG_AGAIN_SECONDS = 60
MOST_SENDERS_LOGGED = 20

Reply = Callable[[bytes], None]


@dataclass(eq=False)
class Connection:
    reader: asyncio.StreamReader
    writer: asyncio.StreamWriter
    sender: str
    heard_at: float = field(default_factory=time.monotonic)

    async def read(self, most: int) -> bytes:
        """Empty once the sender has finished."""
        # Reading what is buffered does not yield, so a sender that floods would hold the loop.
        await asyncio.sleep(0)
        data = await self.reader.read(most)
        self.heard_at = time.monotonic()
        return data

    def reply(self, data: bytes) -> None:
        """Without waiting. It is dropped if the sender has gone, or is not reading its replies."""
        if not (self.writer.is_closing() or self.writer.transport.get_write_buffer_size()):
            self.writer.write(data)


class ThrottledLog:
    """A sender that is refused tries again every second, and must not fill the log."""

    def __init__(self, protocol: str) -> None:
        self._protocol = protocol
        self._senders: dict[str, set[str]] = {}
        self._forget_at = 0.0

    def warn(self, sender: str, cause: str) -> None:
        """Once a minute for each cause and sender. A datagram's sender can be made up at will."""
        if (now := time.monotonic()) > self._forget_at:
            self._senders, self._forget_at = {}, now + LOG_AGAIN_SECONDS
        logged = self._senders.setdefault(cause, set())
        if sender not in logged and len(logged) < MOST_SENDERS_LOGGED:
            logged.add(sender)
            details = self._protocol, sender, cause
            logger.warning("The %s listener refused input from %s: %s.", *details)


class SocketListener(ABC):
    """`mas listen` calls `listen` again and again, and at last `close`."""

    protocol: str
    """Its name in the log."""
    allow_setting: str
    """The setting that lists the networks which may send."""
    most_connections: int
    closes_the_idlest = False
    """Whether one connection too many takes the place of the longest silent, or is refused."""
    tcp_options: dict[str, int] = {}
    """By their names in `socket`. Those that the system lacks are left out."""
    largest_datagram = 0
    """If it is set, the listener takes UDP too."""

    def __init__(self, address: tuple[str, int]) -> None:
        self.address = address[0].strip("[]"), address[1]
        self.log = ThrottledLog(self.protocol)
        self._runner = asyncio.Runner(loop_factory=asyncio.new_event_loop)
        self.loop = self._runner.get_loop()
        self._connections: dict[Connection, asyncio.Task[None]] = {}
        self._server: asyncio.Server | None = None
        self._udp: socket.socket | None = None
        self._tls: ssl.SSLContext | None = None

    @abstractmethod
    async def serve(self, connection: Connection) -> None:
        """Read and answer. The connection is closed when this ends."""

    @abstractmethod
    def stop_storing(self) -> None:
        """Finish what is being stored, and drop what waits: its senders will send it again."""

    def take_datagram(self, data: bytes, sender: str, reply: Reply) -> None:
        raise NotImplementedError

    def tls_context(self) -> ssl.SSLContext | None:
        return None

    def listen(self) -> None:
        self._runner.run(self._take_turn())

    def close(self) -> None:
        if self._server:
            self._server.close()
        if self._udp:
            self.loop.remove_reader(self._udp)
        self.stop_storing()
        # This runs the replies that are queued on the loop, then cancels every connection's task.
        self._runner.close()
        if self._udp:
            self._udp.close()

    async def _take_turn(self) -> None:
        if self._server is None:
            await self._open_ports()
        await asyncio.sleep(TURN_SECONDS)

    async def _open_ports(self) -> None:
        """Both or neither, so that it can be tried again."""
        self._tls = self.tls_context()
        family = socket.AF_INET6 if ":" in self.address[0] else socket.AF_INET
        with ExitStack() as opened:
            tcp = opened.enter_context(socket.create_server(self.address, family=family))
            if self.largest_datagram:
                udp = opened.enter_context(socket.socket(family, socket.SOCK_DGRAM))
                udp.bind(self.address)
                udp.setblocking(False)
                self.loop.add_reader(udp, self._read_datagram, udp)
                self._udp = udp
            self._server = await asyncio.start_server(self._admit, sock=tcp, backlog=BACKLOG)
            opened.pop_all()

    def _read_datagram(self, udp: socket.socket) -> None:
        try:
            data, peer = udp.recvfrom(self.largest_datagram)
        except OSError:
            return

        def reply(answer: bytes) -> None:
            with suppress(OSError):
                udp.sendto(answer, peer)

        if self._is_allowed(peer[0]):
            self.take_datagram(data, peer[0], reply)

    def _admit(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        peer = writer.get_extra_info("peername")
        if peer and self._is_allowed(peer[0]) and self._make_room(peer[0]):
            connection = Connection(reader, writer, peer[0])
            task = self._connections[connection] = self.loop.create_task(self._run(connection))
            task.add_done_callback(lambda _: self._hang_up(connection))
        else:
            writer.transport.abort()

    def _is_allowed(self, sender: str) -> bool:
        address = ip_address(sender)
        address = getattr(address, "ipv4_mapped", None) or address
        is_allowed = any(address in network for network in getattr(settings, self.allow_setting))
        if not is_allowed:
            self.log.warn(str(address), f"it is not in {self.allow_setting}")
        return is_allowed

    def _make_room(self, sender: str) -> bool:
        if len(self._connections) < self.most_connections:
            return True
        if self.closes_the_idlest:
            idlest = min(self._connections, key=lambda connection: connection.heard_at)
            self._connections.pop(idlest).cancel()
            return True
        self.log.warn(sender, f"{self.most_connections} connections are open already")
        return False

    async def _run(self, connection: Connection) -> None:
        try:
            self._set_options(connection.writer)
            # Await nothing before this, or the reader would take the handshake's first bytes.
            if self._tls:
                await connection.writer.start_tls(
                    self._tls, ssl_handshake_timeout=HANDSHAKE_SECONDS
                )
            await self.serve(connection)
        except ssl.SSLError as error:
            self.log.warn(connection.sender, f"TLS failed with {error.reason}")
        except OSError:
            pass  # The sender has gone or stalled, and sends again what was not answered.
        except Exception:
            logger.exception("A connection of the %s listener failed.", self.protocol)

    def _set_options(self, writer: asyncio.StreamWriter) -> None:
        # So that `drain` waits until the system has all of a reply, and closing loses none of it.
        writer.transport.set_write_buffer_limits(0)
        sock = writer.get_extra_info("socket")
        sock.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
        for name, value in {"TCP_NODELAY": 1, **self.tcp_options}.items():
            if hasattr(socket, name):
                sock.setsockopt(socket.IPPROTO_TCP, getattr(socket, name), value)

    def _hang_up(self, connection: Connection) -> None:
        self._connections.pop(connection, None)
        # `close` would wait without end for a sender that reads nothing.
        connection.writer.transport.abort()
