"""Opens a patient file as text, in the encoding that was chosen or guessed."""

import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, TextIO, cast

from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from exchange.limits import LARGEST_RECORD
from exchange.report import ChoiceNeeded, FileRefused, Report, quote

CODE_PAGES = {
    "cp1252": gettext_lazy("Western European (Windows)"),
    "cp1250": gettext_lazy("Central European (Windows)"),
    "mac-roman": gettext_lazy("Western European (Mac)"),
    "cp850": gettext_lazy("Western European (DOS)"),
    "cp1254": gettext_lazy("Turkish"),
    "cp1257": gettext_lazy("Baltic"),
    "cp1251": gettext_lazy("Cyrillic"),
    "cp1253": gettext_lazy("Greek"),
    "cp1255": gettext_lazy("Hebrew"),
    "cp1256": gettext_lazy("Arabic"),
    "gb18030": gettext_lazy("Chinese, simplified"),
    "big5hkscs": gettext_lazy("Chinese, traditional"),
    "cp932": gettext_lazy("Japanese"),
    "cp949": gettext_lazy("Korean"),
}
# chardet takes too many Western lists for these, above all those in capitals.
ONLY_BY_CHOICE = {"cp1257", "cp1256", "gb18030", "big5hkscs"}
GUESSED = [name for name in CODE_PAGES if name not in ONLY_BY_CHOICE]
# A file shows these beyond doubt, so they overrule a choice.
CERTAIN = ("utf-8-sig", "utf-16", "utf-32")
WORDS_SHOWN = 8


@contextmanager
def open_text(file: IO[bytes], chosen: str, report: Report) -> Iterator[TextIO]:
    # Imported here because it brings NumPy, which a process that reads no file can do without.
    from detection.encoding import accented_words, guess_encoding, read_sample

    sample = read_sample(file)
    guess = guess_encoding(sample, GUESSED)
    if not chosen and guess in CODE_PAGES:
        _refuse_damaged_utf8(list(dict.fromkeys(accented_words(sample))), file)
    encoding = chosen if chosen and not guess.startswith(CERTAIN) else guess
    file.seek(0)
    try:
        text = io.TextIOWrapper(cast(io.BufferedReader, file), encoding, newline=None)
    except LookupError:
        message = _("There is no encoding named %(encoding)s.")
        raise FileRefused(message % {"encoding": quote(encoding)}) from None
    try:
        _show_accented_words(sample.decode(encoding, "replace"), encoding, report)
        yield text
    except UnicodeError:
        message = _("The file is not all %(encoding)s text.")
        raise ChoiceNeeded(message % {"encoding": encoding}, "encoding") from None
    finally:
        # The file is the caller's, and the wrapper would close it.
        if not file.closed:
            text.detach()


def _show_accented_words(sample: str, encoding: str, report: Report) -> None:
    """One word for each accented letter, because a wrong encoding gets some of them right."""
    by_letter: dict[str, str] = {}
    for word in re.findall(r"[A-Za-z\xa1-\ufefe\uff00-\U0010ffff]+", sample):
        for letter in word:
            if not letter.isascii():
                by_letter.setdefault(letter, word[:40])
    report.accented_words = list(dict.fromkeys(by_letter.values()))[:WORDS_SHOWN]
    if report.accented_words and encoding in CODE_PAGES:
        message = _("The file was read as %(letters)s, %(encoding)s. Check these words: %(words)s.")
        words = ", ".join(map(quote, report.accented_words))
        report.note(
            message % {"letters": CODE_PAGES[encoding], "encoding": encoding, "words": words}
        )


def _refuse_damaged_utf8(words: list[bytes], file: IO[bytes]) -> None:
    """Read in a code page for the sake of one stray byte, all its other accents would be wrong."""
    strays = [word for word in words if "\ufffd" in word.decode(errors="replace")]
    # Two bytes of a Far Eastern code page are valid UTF-8 by chance, now and then.
    if strays and 2 * len(strays) <= len(words):
        message = _(
            "The file is UTF-8 in places and not in others, as in %(word)s on line %(line)s. "
            "Retype that, and save the file as UTF-8."
        )
        word = quote(strays[0].decode(errors="replace"))
        raise FileRefused(message % {"word": word, "line": _line_of(strays[0], file)})


def _line_of(word: bytes, file: IO[bytes]) -> int:
    file.seek(0)
    number = 1
    while (line := file.readline(LARGEST_RECORD)) and word not in line:
        number += line.endswith(b"\n")
    return number
