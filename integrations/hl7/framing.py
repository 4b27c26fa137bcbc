"""MLLP. Packets and frames need not coincide.

`hl7.mllp` is not used for this: it drops a message that has a stray byte before it, and after one
that is too large it loses its place in the stream.
"""

import re
from collections.abc import Iterator
from enum import Enum, auto
from typing import NamedTuple

from integrations.hl7.limits import LARGEST_MESSAGE

START, END = b"\x0b", b"\x1c"
BETWEEN_FRAMES = b"\r\n\t \0"


class Flaw(Enum):
    TOO_LARGE = auto()
    UNFINISHED = auto()


class Frame(NamedTuple):
    content: bytes
    flaw: Flaw | None = None


def framed(content: bytes) -> bytes:
    return START + content + END + b"\r"


class FrameReader:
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
