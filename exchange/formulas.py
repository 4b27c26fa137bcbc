"""Text that a spreadsheet would run as a formula, marked as text and read back."""

import re

_NEEDS_MARK = re.compile(r"'*\s*[=+\-@]|'*[\t\r]|'+\d")
_MARKED = re.compile(r"'(?='*(\s*[=+\-@]|[\t\r\d]))")
# How reporting tools keep the leading zeros of a number.
_TEXT_FORMULA = re.compile(r'="([^"]*)"')


def mark_as_text(cell: str) -> str:
    return f"'{cell}" if _NEEDS_MARK.match(cell) else cell


def unmark(cell: str) -> str:
    if not cell.startswith(("'", "=")):
        return cell
    if formula := _TEXT_FORMULA.fullmatch(cell):
        return formula[1]
    return cell[1:] if _MARKED.match(cell) else cell
