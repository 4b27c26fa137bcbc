"""Working out which encoding a text file is in."""

import codecs
import io
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import IO, TextIO, cast

import charset_normalizer
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from exchange.limits import MB
from exchange.report import ChoiceNeeded, FileRefused, Report, quote

LATIN_PAGES = {
    "cp1252": gettext_lazy("Western European (Windows)"),
    "cp1250": gettext_lazy("Central European (Windows)"),
    "mac_roman": gettext_lazy("Western European (Mac)"),
    "cp850": gettext_lazy("Western European (DOS)"),
}
OTHER_PAGES = {
    "cp1251": gettext_lazy("Cyrillic"),
    "cp1253": gettext_lazy("Greek"),
    "cp1255": gettext_lazy("Hebrew"),
    "cp1256": gettext_lazy("Arabic"),
    "gb18030": gettext_lazy("Chinese, simplified"),
    "cp950": gettext_lazy("Chinese, traditional"),
    "cp932": gettext_lazy("Japanese"),
    "cp949": gettext_lazy("Korean"),
}
ENCODINGS = (
    LATIN_PAGES
    | {"cp1254": gettext_lazy("Turkish"), "cp1257": gettext_lazy("Baltic")}
    | OTHER_PAGES
)

WORD = re.compile(rb"[A-Za-z\x80-\xff]{1,60}")
WORDS_SAMPLED = 2000
# What Western text has in and around its words, besides letters.
ORDINARY_SIGNS = re.compile(r"[\xa0\u2018\u2019\u201c\u201d\u2013\u2014\u2026\xb4°ºª«»]|^[£€§½µ]")


@contextmanager
def open_text(file: IO[bytes], encoding: str, report: Report) -> Iterator[TextIO]:
    encoding = _marked(file) or encoding or _unmarked(file, report)
    file.seek(0)
    try:
        text = io.TextIOWrapper(cast(io.BufferedReader, file), encoding, newline=None)
    except LookupError:
        message = _("There is no encoding named %(encoding)s.")
        raise FileRefused(message % {"encoding": quote(encoding)}) from None
    try:
        yield text
    except UnicodeError:
        message = _("The file is not all %(encoding)s text.")
        raise ChoiceNeeded(message % {"encoding": encoding}, "encoding") from None
    finally:
        # The file is the caller's, and the wrapper would close it.
        if not file.closed:
            text.detach()


def _marked(file: IO[bytes]) -> str:
    file.seek(0)
    start = file.read(4)
    if start in {codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE}:
        return "utf-32"
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if start.startswith(codecs.BOM_UTF8):
        return "utf-8-sig"
    if re.fullmatch(rb"([^\0]\0){2}", start):
        return "utf-16-le"
    return "utf-16-be" if re.fullmatch(rb"(\0[^\0]){2}", start) else ""


def _unmarked(file: IO[bytes], report: Report) -> str:
    if _is_utf8(file):
        return "utf-8"
    words = _words_beyond_ascii(file)
    strays = [word for word in words if _decode(word, "utf-8") is None] or words
    example = {
        "word": quote(strays[0].decode("ascii", "replace")),
        "line": _line_of(strays[0], file),
    }
    # Two bytes of a Far Eastern code page are valid UTF-8 by chance, now and then.
    if 2 * len(strays) <= len(words):
        message = _(
            "The file is UTF-8 in places and not in others, as in %(word)s on line %(line)s. "
            "Retype that, and save the file as UTF-8."
        )
        raise FileRefused(message % example)
    page = _latin_page(words) or _other_page(words)
    if not page:
        message = _(
            "The file is not UTF-8, and MAS cannot tell its encoding, "
            "as in %(word)s on line %(line)s."
        )
        raise ChoiceNeeded(message % example, "encoding")
    message = _("The file was read as %(letters)s, %(encoding)s. Check that %(word)s is right.")
    word = quote(words[0].decode(page, "replace"))
    report.note(message % {"letters": ENCODINGS[page], "encoding": page, "word": word})
    return page


def _blocks(file: IO[bytes]) -> Iterator[bytes]:
    file.seek(0)
    while block := file.read(MB):
        yield block + file.readline(MB)


def _line_of(word: bytes, file: IO[bytes]) -> int:
    line = 1
    for block in _blocks(file):
        before, found, _after = block.partition(word)
        line += before.count(b"\n")
        if found:
            break
    return line


def _is_utf8(file: IO[bytes]) -> bool:
    try:
        for _text in codecs.iterdecode(_blocks(file), "utf-8"):
            pass
    except UnicodeDecodeError:
        return False
    return True


def _words_beyond_ascii(file: IO[bytes]) -> list[bytes]:
    words: dict[bytes, None] = {}
    for block in _blocks(file):
        if not block.isascii():
            words |= dict.fromkeys(word for word in WORD.findall(block) if not word.isascii())
        if len(words) >= WORDS_SAMPLED:
            break
    return list(words)[:WORDS_SAMPLED]


def _decode(data: bytes, encoding: str) -> str | None:
    with suppress(UnicodeDecodeError):
        return data.decode(encoding)
    return None


def _latin_page(words: list[bytes]) -> str:
    """Statistics need prose, and take names such as Müller for Czech. Spelling does better."""
    scores = {page: sum(_is_spelled(_decode(w, page)) for w in words) for page in LATIN_PAGES}
    best = max(scores, key=scores.__getitem__)
    return best if scores[best] >= 0.8 * len(words) else ""


def _is_spelled(word: str | None) -> bool:
    """Whether it could be a word in a Latin script: ordinary case, and mostly plain letters."""
    if word is None or re.search(r"[^\0-\x7f]{4}|^[^\0-\x7f]{2,}$", word):
        return False
    return all(
        part.isascii() or (part.isalpha() and (part.isupper() or part[1:] == part[1:].lower()))
        for part in ORDINARY_SIGNS.split(word)
    )


def _other_page(words: list[bytes]) -> str:
    sample = b" ".join(words)
    # A word or two fits several code pages equally well.
    if len(sample) < 40:
        return ""
    best = charset_normalizer.from_bytes(sample, cp_isolation=list(OTHER_PAGES)).best()
    return best.encoding if best and best.coherence and best.encoding in OTHER_PAGES else ""
