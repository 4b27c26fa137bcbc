"""The MLLP listener: a thread for each connection, and one that stores for them all."""

import logging
import socket
import ssl
import threading
import time
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from ipaddress import ip_address

from django.conf import settings
from django.core.cache import cache
from django.core.exceptions import ImproperlyConfigured

from integrations.hl7.framing import Flaw, Frame, FrameReader, framed
from integrations.hl7.limits import LONGEST_PAUSE_SECONDS, MOST_CONNECTIONS
from integrations.hl7.receiving import answer

logger = logging.getLogger(__name__)

ACCEPT_SECONDS = 0.2
STUCK_SECONDS = 30
COMPLAIN_EVERY_SECONDS = 60
# A sender that vanishes gives its place back in two minutes.
KEEPALIVE = {"TCP_KEEPIDLE": 60, "TCP_KEEPINTVL": 15, "TCP_KEEPCNT": 4}


def make_listener() -> "MllpListener":
    if not settings.MAS_HL7_BIND:
        raise ImproperlyConfigured("Set MAS_HL7_BIND to the HOST:PORT on which to listen.")
    return MllpListener(*settings.MAS_HL7_BIND)


class MllpListener:
    def __init__(self, host: str, port: int) -> None:
        self._host, self._port = host, port
        self._socket: socket.socket | None = None
        self._tls: ssl.SSLContext | None = None
        self._places = threading.BoundedSemaphore(MOST_CONNECTIONS)
        # One, so that messages are applied as they arrive, on one connection to the database.
        self._storing = ThreadPoolExecutor(max_workers=1)
        self._busy_since: float | None = None

    def listen(self) -> None:
        busy_since = self._busy_since
        if busy_since and time.monotonic() > busy_since + STUCK_SECONDS:
            raise RuntimeError("Storing an HL7 message is stuck.")
        self._socket = self._socket or self._open()
        with suppress(TimeoutError, ConnectionError):
            connection, (sender, *_) = self._socket.accept()
            self._admit(connection, sender)

    def close(self) -> None:
        """A message that is left unanswered is sent again, and then applied or seen as a repeat."""
        if self._socket:
            self._socket.close()
        self._storing.shutdown(cancel_futures=True)

    def _open(self) -> socket.socket:
        self._tls = _tls_context()
        is_ipv6 = self._host.startswith("[")
        listening = socket.create_server(
            (self._host.strip("[]"), self._port),
            family=socket.AF_INET6 if is_ipv6 else socket.AF_INET,
        )
        listening.settimeout(ACCEPT_SECONDS)
        return listening

    def _admit(self, connection: socket.socket, sender: str) -> None:
        if not any(ip_address(sender) in network for network in settings.MAS_HL7_ALLOW):
            _complain(sender, "it is not in MAS_HL7_ALLOW")
        elif not self._places.acquire(blocking=False):
            _complain(sender, f"{MOST_CONNECTIONS} connections are open already")
        else:
            threading.Thread(target=self._serve, args=[connection, sender], daemon=True).start()
            return
        connection.close()

    def _serve(self, connection: socket.socket, sender: str) -> None:
        try:
            _set_up(connection)
            if self._tls:
                connection = self._tls.wrap_socket(connection, server_side=True)
            self._converse(connection, sender)
        except ssl.SSLError as error:
            _complain(sender, f"TLS failed with {error.reason}")
        except OSError:
            pass  # The sender has gone, and sends again what was not answered.
        finally:
            connection.close()
            self._places.release()

    def _converse(self, connection: socket.socket, sender: str) -> None:
        reader = FrameReader()
        while data := _next_bytes(connection, reader):
            self._answer_all(reader.feed(data), connection, sender)
        self._answer_all(reader.abandon(), connection, sender)

    def _answer_all(self, frames: Iterable[Frame], connection: socket.socket, sender: str) -> None:
        for frame in frames:
            reply = self._storing.submit(self._answer, frame, sender, time.monotonic()).result()
            # Nobody waits for this answer, and it could be taken for that to the next message.
            if frame.flaw != Flaw.UNFINISHED:
                connection.sendall(framed(reply))

    def _answer(self, frame: Frame, sender: str, queued_at: float) -> bytes:
        self._busy_since = now = time.monotonic()
        try:
            return answer(frame, sender, waited=now - queued_at)
        finally:
            self._busy_since = None


def _set_up(connection: socket.socket) -> None:
    connection.settimeout(LONGEST_PAUSE_SECONDS)
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    connection.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
    for name, value in KEEPALIVE.items():
        if hasattr(socket, name):
            connection.setsockopt(socket.IPPROTO_TCP, getattr(socket, name), value)


def _next_bytes(connection: socket.socket, reader: FrameReader) -> bytes:
    """Empty when the sender has closed, or has stalled in the middle of a message."""
    while True:
        try:
            return connection.recv(65536)
        except TimeoutError as error:
            # With a number, it is the system that has given the connection up.
            if reader.is_in_a_frame or error.errno:
                return b""


def _tls_context() -> ssl.SSLContext | None:
    if not settings.MAS_HL7_TLS_CERT:
        return None
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    try:
        # With no password given, a locked key would be asked about on the terminal.
        key = settings.MAS_HL7_TLS_KEY or None
        context.load_cert_chain(settings.MAS_HL7_TLS_CERT, key, password="")
        if settings.MAS_HL7_TLS_CLIENT_CA:
            context.load_verify_locations(settings.MAS_HL7_TLS_CLIENT_CA)
            context.verify_mode = ssl.CERT_REQUIRED
    except OSError as error:
        raise OSError(f"A file that a MAS_HL7_TLS setting names cannot be used: {error}") from error
    return context


def _complain(sender: str, cause: str) -> None:
    """A sender that is refused tries again every second, and must not fill the log."""
    if cache.add(f"hl7-refused-{sender}", True, COMPLAIN_EVERY_SECONDS):
        logger.warning("An HL7 connection from %s was refused: %s.", sender, cause)
