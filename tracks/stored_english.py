"""Text that is stored in English, and translated when it is shown.

A pattern is matched against what was stored, so a released one is never reworded.
"""

import re
from collections.abc import Callable, Sequence

from django.utils.translation import gettext, gettext_noop

# What a device is told of its message. A sentence or a cause with no value in it needs only
# `gettext_noop` where it is written.
FIELD_LEFT_OUT = gettext_noop("%(field)s was left out: %(cause)s.")
BODY_LEFT_OUT = gettext_noop("The body was left out: %(cause)s.")
PART_LEFT_OUT = gettext_noop("Part of the body was left out: %(cause)s.")
MOST_LEFT_OUT = gettext_noop("Most of the body was left out: %(cause)s.")
NAMES_NOBODY = gettext_noop("%(field)s names nobody on record, so staff will say who it is.")
TOO_LARGE = gettext_noop("it is larger than %(size)s KB")
OUT_OF_RANGE = gettext_noop("it is not between %(least)s and %(most)s")
_WARNINGS = (
    BODY_LEFT_OUT, PART_LEFT_OUT, MOST_LEFT_OUT, FIELD_LEFT_OUT,
    NAMES_NOBODY, TOO_LARGE, OUT_OF_RANGE,
)  # fmt: skip

# Whom a page was for.
KEYHOLDER = gettext_noop("Keyholder %(id)s")
STEP = gettext_noop("Step %(id)s")
STEP_FOR_THOSE_ON_DUTY = gettext_noop("%(name)s (Responders on duty)")
STEP_FOR_KEYHOLDERS = gettext_noop("%(name)s (Keyholders)")
STEP_BY_SERVICE = "%(name)s (%(service)s)"
_RECIPIENTS = (STEP_FOR_THOSE_ON_DUTY, STEP_FOR_KEYHOLDERS, STEP_BY_SERVICE, KEYHOLDER, STEP)

# Anything else may be a person's own words.
_VALUES = {"id": r"\d+", "field": r"\w+", "value": r"\w+"}


def translate(text: str, patterns: Sequence[str], otherwise: Callable[[str], str] = gettext) -> str:
    for pattern in patterns:
        if found := re.fullmatch(_as_expression(pattern), text):
            values = found.groupdict()
            for name in values.keys() - _VALUES.keys():
                values[name] = translate(
                    values[name], [p for p in patterns if p != pattern], otherwise
                )
            return gettext(pattern) % values
    return text and otherwise(text)


def translate_warning(warning: str) -> str:
    # Where the whole sentence is in the catalogue, it reads better than its parts.
    whole = gettext(warning)
    return translate(warning, _WARNINGS) if whole == warning else whole


def translate_recipient(recipient: str) -> str:
    return translate(recipient, _RECIPIENTS, otherwise=str)


def _as_expression(pattern: str) -> str:
    def group(placeholder: re.Match[str]) -> str:
        return f"(?P<{placeholder[1]}>{_VALUES.get(placeholder[1], '.+')})"

    return re.sub(r"%\\\((\w+)\\\)s", group, re.escape(pattern))
