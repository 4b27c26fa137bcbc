"""Record numbers, which people group in different ways and spreadsheets strip of their zeros."""

from django.db.models import F, Func

# As long as an NHS or a social security number. Of a shorter one, 12-34 and 123-4 may be two.
NATIONAL_DIGITS = 9

# Written out, because SQLite uses no index for an expression with parameters.
_BARE = "LTRIM(REPLACE(REPLACE(%(expressions)s, ' ', ''), '-', ''), '0')"
BARE_NUMBER = Func(F("record_number"), template=_BARE)
BARE_NUMBER_SQL = _BARE % {"expressions": "record_number"}


def bare_number(number: str) -> str:
    """What `BARE_NUMBER` gives: the same for every spelling that may be this number."""
    return _ungrouped(number).lstrip("0")


def plain_number(number: str) -> str:
    """The same for every spelling that is certainly this number."""
    digits = _ungrouped(number)
    return digits if len(digits) >= NATIONAL_DIGITS and digits.isdecimal() else number


def _ungrouped(number: str) -> str:
    return number.replace(" ", "").replace("-", "")
