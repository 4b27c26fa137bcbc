"""Arabic and Hebrew text, which would turn around the digits that stand in it or after it."""

import re

from django.utils.translation import get_language_bidi

RIGHT_TO_LEFT = re.compile("[\u0590-\u08ff\ufb1d-\ufdff\ufe70-\ufefc\u200f\u202b\u202e\u2067]")
DIGIT_GROUPS = re.compile(r"[+(]*\d+(?:[ ()./-]+\d+)+")
OWN_DIRECTION, LEFT_TO_RIGHT, END = "\u2068", "\u2066", "\u2069"


def isolate(text: str) -> str:
    """For plain text. Pages use the filter `isolated`."""
    if not RIGHT_TO_LEFT.search(text):
        return text
    return OWN_DIRECTION + DIGIT_GROUPS.sub(rf"{LEFT_TO_RIGHT}\g<0>{END}", text) + END


def left_to_right(digits: str) -> str:
    """A phone number or a position, for a sentence in the reader's language."""
    return f"{LEFT_TO_RIGHT}{digits}{END}" if get_language_bidi() else digits
