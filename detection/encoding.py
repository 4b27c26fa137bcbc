"""Guesses a text file's encoding, for recordings and for patient files."""

import re
from collections.abc import Iterable, Iterator
from typing import IO

import chardet

UNICODE = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
BLOCK = 64 * 1024
SAMPLE_BYTES = 20_000
LONGEST_WORD = 2**20
# The second byte of a Far Eastern character may be any of these too.
WORD_BYTES = bytes(range(0x40, 0x100))
WORD = re.compile(rb"[\x40-\xff]+")


def guess_encoding(sample: bytes, code_pages: Iterable[str]) -> str:
    """A form of Unicode or one of the code pages. With only a few words it may be wrong."""
    guess = chardet.detect(sample, include_encodings=[*UNICODE, *code_pages], compat_names=False)
    return guess["encoding"] or "utf-8"


def read_sample(file: IO[bytes], most_bytes: float = float("inf")) -> bytes:
    """The file's start, which shows its language, and the later words that are not ASCII.

    It is empty if the file is all ASCII.
    """
    file.seek(0)
    # UTF-16 and UTF-32 cannot be split into words by their bytes.
    if b"\0" in (start := file.read(BLOCK)).rstrip(b"\0"):
        return start
    start = start if len(start) <= SAMPLE_BYTES else start[:SAMPLE_BYTES].rstrip(WORD_BYTES)
    file.seek(len(start))
    words: dict[bytes, None] = {}
    for block in _blocks_of_whole_words(file):
        if not block.isascii():
            words |= dict.fromkeys(accented_words(block))
        if sum(map(len, words)) >= SAMPLE_BYTES or file.tell() >= most_bytes:
            break
    return b" ".join([start, *words, b""]) if words or not start.isascii() else b""


def accented_words(text: bytes) -> list[bytes]:
    return [word for word in WORD.findall(text) if not word.isascii()]


def _blocks_of_whole_words(file: IO[bytes]) -> Iterator[bytes]:
    rest = b""
    while more := file.read(BLOCK):
        block = rest + more
        whole = block.rstrip(WORD_BYTES) if len(block) < LONGEST_WORD else block
        rest = block[len(whole) :]
        yield whole
    yield rest
