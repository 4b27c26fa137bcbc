"""Opens a file as text, whether or not it is gzipped and whatever its encoding."""

import codecs
import gzip
import io
import lzma
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, TextIO
from zipfile import BadZipFile

from charset_normalizer import from_bytes

from detection.recording import UnusableRecording

Opener = Callable[[], IO[bytes]]

HEAD_BYTES = 16384
MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def opener_of(path: Path) -> Opener:
    return lambda: path.open("rb")


@contextmanager
def open_text(opener: Opener) -> Iterator[TextIO]:
    try:
        with opener() as file:
            zipped = file.read(2) == b"\x1f\x8b"
            file.seek(0)
            data = gzip.GzipFile(fileobj=file) if zipped else file
            encoding = _encoding(data.read(HEAD_BYTES))
            data.seek(0)
            yield io.TextIOWrapper(data, encoding, errors="replace")
    except (EOFError, zlib.error, lzma.LZMAError, gzip.BadGzipFile, BadZipFile) as error:
        raise UnusableRecording(
            f"The compressed data is damaged or cut short ({error}). Copy or export it again."
        ) from None


def _encoding(head: bytes) -> str:
    for mark, encoding in MARKS:
        if head.startswith(mark):
            return encoding
    if head.count(0) > len(head) / 3:
        return "utf-16-le" if head[1::2].count(0) > head[0::2].count(0) else "utf-16-be"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        guess = from_bytes(head).best()
        return guess.encoding if guess else "cp1252"
    return "utf-8-sig"
