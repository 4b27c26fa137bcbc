"""Reads one cell as a number or a time, however an app or a spreadsheet spelled it."""

import math
import re
from datetime import UTC, datetime

MISSING = {"", "na", "n/a", "#n/a", "null", "none", "-", "∞", "-∞"}
# Physics Toolbox writes 14:07:51:2360.
CLOCK = re.compile(r"(\d{1,2}):(\d\d):(\d\d)(?:[:.,](\d+))?")


def number(cell: str) -> float:
    """NaN for a blank. Raises ValueError for anything else that is not a number."""
    text = "".join(cell.split()).strip("'").replace("\N{MINUS SIGN}", "-").lower()
    if text in MISSING:
        return math.nan
    if "," in text and "." in text:  # The first of the two groups thousands.
        text = text.replace("," if text.index(",") < text.index(".") else ".", "")
    return float(text.replace(",", "."))


def time(cell: str) -> float:
    """A number as it stands, a clock as seconds from midnight, a date as epoch seconds."""
    if ":" not in cell:
        return number(cell)
    if clock := CLOCK.fullmatch(cell.strip()):
        hours, minutes, seconds, fraction = clock.groups("0")
        return int(hours) * 3600 + int(minutes) * 60 + float(f"{seconds}.{fraction}")
    # AndroSensor writes 2025-03-18 10:15:00:020.
    moment = datetime.fromisoformat(re.sub(r"( \d\d:\d\d:\d\d):", r"\1.", cell.strip()))
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()


def whole_time(cell: str) -> float:
    """A count of ticks, whose thousands a spreadsheet may have grouped."""
    is_grouped = re.fullmatch(r"[1-9]\d{0,2}([.,]\d{3})+", cell.strip())
    return time(re.sub(r"[.,]", "", cell) if is_grouped else cell)
