"""The MLLP listener. It answers each message: AA once it is committed, else AE or AR."""

import logging
import re
import socket
import ssl
import threading
import time
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from datetime import datetime
from enum import Enum, auto
from ipaddress import ip_address
from typing import NamedTuple

from django.conf import settings
from django.core.cache import cache
from django.core.exceptions import ImproperlyConfigured
from django.db import DataError
from django.db import Error as DatabaseError
from django.db.models import F
from django.utils import timezone
from django.utils.translation import gettext as _

from database import sql
from database.limits import Limits, limited
from exchange.cells import INVISIBLE
from exchange.models import ImportedRow, erasure_keys
from integrations.hl7.adt import read_news
from integrations.hl7.messages import (
    LARGEST_MESSAGE,
    AckCode,
    MessageTooLarge,
    RawMessage,
    Unusable,
    acknowledgement,
)
from integrations.hl7.models import MOST_UNUSABLE_KEPT, UnusableMessage, possible_numbers
from integrations.hl7.updates import AboutErasedPatient, apply_message, atomic_then_pause

logger = logging.getLogger(__name__)

MOST_CONNECTIONS = 32
# In the middle of a message, a handshake or an answer. Between messages there is no limit.
LONGEST_PAUSE_SECONDS = 30
MOST_CHARACTERS_KEPT = 16 * 1024
ACCEPT_SECONDS = 0.2
STUCK_SECONDS = 30
COMPLAIN_EVERY_SECONDS = 60
# A sender that vanishes gives its place back in two minutes.
KEEPALIVE = {"TCP_KEEPIDLE": 60, "TCP_KEEPINTVL": 15, "TCP_KEEPCNT": 4}

START, END = b"\x0b", b"\x1c"
BETWEEN_FRAMES = b"\r\n\t \0"

# Senders wait ten seconds or more. A call for help that needs the same rows waits two.
MESSAGE = Limits(lock=1, statement=3, idle=5, total=6)
NOTE_ACTIVITY = """INSERT INTO hl7_feedactivity (id, heard_at, accepted_at) VALUES (1, %s, %s)
    ON CONFLICT (id) DO UPDATE SET heard_at = excluded.heard_at,
    accepted_at = COALESCE(excluded.accepted_at, hl7_feedactivity.accepted_at)"""


class Flaw(Enum):
    TOO_LARGE = auto()
    UNFINISHED = auto()


class Frame(NamedTuple):
    content: bytes
    flaw: Flaw | None = None


def framed(content: bytes) -> bytes:
    return START + content + END + b"\r"


class FrameReader:
    """Finds MLLP's frames, which need not coincide with packets.

    `hl7.mllp` drops a message that has a stray byte before it, and after one that is too large it
    loses its place in the stream.
    """

    def __init__(self) -> None:
        self._content = bytearray()
        self._is_skipping = False

    @property
    def is_in_a_frame(self) -> bool:
        return self._is_skipping or bool(self._content)

    def feed(self, data: bytes) -> Iterator[Frame]:
        """One that is too large is given at once, and the rest of it is skipped."""
        for piece in re.split(rb"([\x0b\x1c])", data):
            if piece == START:
                yield from self.abandon()
            elif piece == END:
                content, was_skipping = self._take()
                if not was_skipping:
                    yield Frame(content)
            elif not self._is_skipping:
                self._content += piece if self._content else piece.lstrip(BETWEEN_FRAMES)
                if len(self._content) > LARGEST_MESSAGE:
                    content, self._is_skipping = self._take()[0], True
                    yield Frame(content, Flaw.TOO_LARGE)

    def abandon(self) -> Iterator[Frame]:
        """What has come will get no end. Stray bytes are dropped, and a message is reported."""
        content = self._take()[0]
        if b"MSH" in content[:8]:
            yield Frame(content, Flaw.UNFINISHED)

    def _take(self) -> tuple[bytes, bool]:
        taken = bytes(self._content), self._is_skipping
        self._content, self._is_skipping = bytearray(), False
        return taken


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


def answer(frame: Frame, sender: str, *, waited: float = 0) -> bytes:
    """The acknowledgement, whatever the frame holds and whatever the database is doing."""
    message = RawMessage(frame.content)
    try:
        with limited(MESSAGE, spent=waited):
            code, text = _receive(message, frame.flaw, sender)
    except DatabaseError as error:
        logger.warning("An HL7 message cannot be stored now: %s", type(error).__name__)
        code, text = AckCode.NOT_NOW, _("MAS cannot store it now. Send it again.")
    return acknowledgement(message, code, text)


def _receive(message: RawMessage, flaw: Flaw | None, sender: str) -> tuple[AckCode, str]:
    now, is_erased = timezone.now(), False
    try:
        return AckCode.ACCEPTED, _store(message, flaw, now)
    except Unusable as refusal:
        cause, is_erased = str(refusal), isinstance(refusal, AboutErasedPatient)
    except Exception as error:
        if isinstance(error, DatabaseError) and not isinstance(error, DataError):
            raise
        # Sent again it would fail again, and hold up every message behind it.
        logger.exception("An HL7 message could not be used.")
        cause = _("Something went wrong in MAS. The log has the cause.")
    with atomic_then_pause():
        _keep_unusable(message, sender, cause, is_erased=is_erased)
        _note_activity(heard_at=now)
    return AckCode.UNUSABLE, cause


def _store(message: RawMessage, flaw: Flaw | None, now: datetime) -> str:
    _check(message, flaw)
    news = read_news(message)
    with atomic_then_pause():
        results = apply_message(message.digest, news) if news else []
        _note_activity(heard_at=now, accepted_at=now)
    return " ".join(remark for applied in results for remark in applied.remarks)


def _check(message: RawMessage, flaw: Flaw | None) -> None:
    if flaw == Flaw.TOO_LARGE:
        raise MessageTooLarge
    if flaw == Flaw.UNFINISHED:
        raise Unusable(_("It broke off before the end of its frame, the bytes 1C 0D."))
    message.check_header()
    if message.processing_id not in settings.MAS_HL7_ACCEPT:
        cause = _("MSH-11 is %(sent)s, and MAS_HL7_ACCEPT takes only %(accepted)s.")
        accepted = ", ".join(settings.MAS_HL7_ACCEPT)
        sent = ascii(message.processing_id[:3])
        raise Unusable(cause % {"sent": sent, "accepted": accepted})


def _note_activity(*, heard_at: datetime, accepted_at: datetime | None = None) -> None:
    sql.run(NOTE_ACTIVITY, [heard_at, accepted_at])


def _keep_unusable(message: RawMessage, sender: str, cause: str, *, is_erased: bool) -> None:
    """For an administrator to look into."""
    text = _printable(message.text[:MOST_CHARACTERS_KEPT].replace("\r", "\n"))
    latest = {"at": timezone.now(), "sender": sender, "cause": cause}
    if UnusableMessage.objects.filter(digest=message.digest).update(count=F("count") + 1, **latest):
        return
    UnusableMessage.objects.create(
        digest=message.digest,
        kind=_printable(message.raw(9))[:32],
        control_id=_printable(message.raw(10))[:200],
        text="" if is_erased or _may_name_the_erased(text) else text,
        **latest,
    )
    newest_first = UnusableMessage.objects.order_by("-at").values_list("pk", flat=True)
    UnusableMessage.objects.filter(pk__in=list(newest_first[MOST_UNUSABLE_KEPT:])).delete()


def _may_name_the_erased(text: str) -> bool:
    spellings = {each for number in possible_numbers(text) for each in (number, number.lstrip("0"))}
    keys = [key for number in spellings for key in erasure_keys(number, "", None)]
    return ImportedRow.objects.filter(patient=None, key__in=keys).exists()


def _printable(text: str) -> str:
    return INVISIBLE.sub("\ufffd", text)
