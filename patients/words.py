"""Text reduced to what a search compares, the same on every database."""

import re
import unicodedata

LONGEST_WORD = 40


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
