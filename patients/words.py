"""Text reduced to what a search compares, the same on every database."""

import re
import unicodedata

from anyascii import anyascii

LONGEST_WORD = 40
LATIN_LETTER = re.compile("[\u00df-\u00f6\u00f8-\u02bc\u1e00-\u1eff]")


def fold(text: str) -> str:
    """Lower case, without accents or apostrophes."""
    if text.isascii():
        return text.lower().replace("'", "")
    letters = unicodedata.normalize("NFKD", text.casefold())
    return "".join(c for c in letters if not unicodedata.combining(c) and c not in "'\u2019")


def words(text: str) -> set[str]:
    return {word[:LONGEST_WORD] for word in re.findall(r"[^\W_]+", fold(text))}


def ward_key(name: str) -> str:
    """The same for names that differ only in case, accents, spacing or the word "ward"."""
    return "".join(re.sub(r"\bward(?![^\W\d])", "", fold(name)).split()) or fold(name).strip()


def natural_key(name: str) -> str:
    """Sorts 2 before 10, on any database."""
    return re.sub(r"[0-9]+", lambda number: number[0].zfill(10), name)


def unaccented(text: str) -> str:
    """For search: `fold`, and the Latin letters such as ł, ø and đ that Unicode does not split.

    `fold` itself cannot do this, because stored digests of names depend on it.
    """
    folded = fold(text)
    return folded if folded.isascii() else LATIN_LETTER.sub(_in_ascii, folded)


def _in_ascii(letter: re.Match[str]) -> str:
    return anyascii(letter[0]).lower().replace("'", "").replace("`", "")
