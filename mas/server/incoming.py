"""A request that is still coming in.

This only judges whether a thread could serve it without waiting. gunicorn does the parsing.
"""

import re
import time

# Beyond this a body is an upload, and a thread reads the rest.
MOST_BUFFERED = 128 * 1024

CONTENT_LENGTH = re.compile(rb"\r\ncontent-length:[ \t]*(\d{1,18})", re.IGNORECASE)
CHUNKED = re.compile(rb"\r\ntransfer-encoding:[^\r]*chunked", re.IGNORECASE)
EXPECT_CONTINUE = re.compile(rb"\r\nexpect:[ \t]*100-continue[ \t]*(?=\r\n)", re.IGNORECASE)
CHUNK_SIZE = re.compile(rb"([0-9a-fA-F]{1,8})[^\r]*\r\n")
TOKEN_OR_SESSION = re.compile(rb"[0-9a-f]{40}|sessionid=\w+|(?<=[&\n])From=[^&\s]+")


class IncomingRequest:
    def __init__(self, data: bytes) -> None:
        self.data = data
        self.began = time.monotonic()

    @property
    def head_length(self) -> int:
        """Nought until all of the head is here."""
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
