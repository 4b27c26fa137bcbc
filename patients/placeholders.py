"""What people and programs write where they have nothing to write."""

import re
from datetime import date

from patients.text import fold
from patients.vocabulary import in_any_language

_NOTHING = (
    rf"[-\u2013\u2014?.*_/ ]*|x{{3,}}|{in_any_language('unknown')}"
    # In French, Dutch and Italian.
    "|inconnue?|onbekend|sconosciut[oa]"
)
_NONE = in_any_language("none")
# Each of these is also somebody's name.
_OR_A_NAME = "na|nk|nan|nil|none"
_OR_A_NUMBER = rf"\+?0[0\s().-]*|(9[\s-]?){{9,}}|{in_any_language('no_number')}"


def _any_of(*patterns: str) -> re.Pattern[str]:
    return re.compile(rf"[(\[<]?({'|'.join(patterns)})[.)\]>]?")


_IN_ANY_FIELD = _any_of(_NOTHING, _NONE, _OR_A_NAME, "null")
_IN_A_NUMBER = _any_of(_NOTHING, _NONE, _OR_A_NAME, "null", _OR_A_NUMBER)
_IN_A_NAME = _any_of(_NOTHING, _NONE, in_any_language("unknown_name"))
_BY_FIELD = {
    **dict.fromkeys(["record_number", "phone", "emergency_phone"], _IN_A_NUMBER),
    **dict.fromkeys(
        ["name", "given_name", "middle_name", "family_name", "second_family_name"], _IN_A_NAME
    ),
    **dict.fromkeys(
        ["medical_notes", "access_notes", "instructions"], _any_of(_NOTHING, _NONE, _OR_A_NAME)
    ),
    # "Allergies: None" is worth knowing.
    "answer": _any_of(_NOTHING, "na|nk|nan|null"),
}
LONGEST_PLACEHOLDER = 24
_HAS_A_VALUE = re.compile("[1-8]")

# The zero and the last day of the usual databases and spreadsheets.
NULL_DATES = {
    date.min, date(1753, 1, 1), date(1800, 1, 1), date(1899, 12, 30), date(1899, 12, 31),
    date(1900, 1, 1), date(1901, 1, 1), date(4712, 12, 31), date(9999, 1, 1), date(9999, 9, 9),
    date.max,
}  # fmt: skip
# People were born on these days, but a death or a discharge that is dated so is a zero.
_EPOCHS = {date(1904, 1, 1), date(1960, 1, 1), date(1969, 12, 31), date(1970, 1, 1)}
_NEVER = date(2078, 1, 1)


def is_placeholder(field: str, text: str) -> bool:
    """Whether the text stands for an empty field. "answer" is a note under a heading."""
    if len(text) > LONGEST_PLACEHOLDER or _HAS_A_VALUE.search(text):
        return False
    plain = text.lower() if text.isascii() else fold(text)
    return _BY_FIELD.get(field, _IN_ANY_FIELD).fullmatch(plain) is not None


def means_never(day: date) -> bool:
    """Whether the date of a death or a discharge says that there has been none."""
    return day.year <= 1901 or day in _EPOCHS or day >= _NEVER
