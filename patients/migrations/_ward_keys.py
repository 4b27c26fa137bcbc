"""When two names were one ward, as the migrations that compare them knew it."""

import re

from patients.text import fold


def first_key(name: str) -> str:
    return "".join(_without_ward(name, "").split()) or fold(name).strip()


def second_key(name: str) -> str:
    """A gap between two numbers counts."""
    gap = r"(\d(?=\s+\d)|\b[ivx]+(?=\s+[ivx]+\b))\s+"
    parts = re.sub(gap, "\\1\0", _without_ward(name, " ")).split("\0")
    return " ".join("".join(part.split()) for part in parts) or fold(name).strip()


def _without_ward(name: str, instead: str) -> str:
    return re.sub(r"\bward(?![^\W\d])", instead, fold(name))
