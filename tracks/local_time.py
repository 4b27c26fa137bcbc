"""A time of day as staff read it."""

from datetime import datetime

from django.utils import timezone
from django.utils.dateformat import format as format_date
from django.utils.formats import get_format


def format_local(moment: datetime, form: str) -> str:
    """`form` is a pattern, or a name from the language's formats.py, such as DAY_AND_MINUTE.

    In the hour that repeats when clocks go back, the zone's name says which one is meant.
    """
    form = get_format(form)
    local = timezone.localtime(moment)
    is_repeated = local.replace(fold=0).utcoffset() != local.replace(fold=1).utcoffset()
    shown = format_date(local, form)
    return f"{shown} {local.tzname()}" if is_repeated and "H" in form else shown
