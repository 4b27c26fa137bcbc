"""Lines that another system keeps up to date, in a field in which staff type too.

`Patient.imported_lines` has a checksum of each such line, and of the heading that it came under.
A line that staff have edited no longer matches, and so is theirs.
"""

import zlib
from typing import NamedTuple

from patients.models import Patient
from patients.text import fold


class Note(NamedTuple):
    field: str
    heading: str
    text: str

    @property
    def lines(self) -> list[str]:
        lines = self.text.splitlines()
        if not (self.heading and lines):
            return lines
        return [f"{self.heading}: {'; '.join(filter(None, map(str.strip, lines)))}"]


def write_note(patient: Patient, note: Note, *, over_typed_text: bool = False) -> None:
    """Put the note in the place of what its heading said before. An empty one removes that.

    `over_typed_text` also replaces text of unknown origin, if the heading is new to the record.
    """
    source = _checksum(f"{note.field} {fold(note.heading)}")
    marks = patient.imported_lines.split()
    before = {mark.removeprefix(source) for mark in marks if mark.startswith(source)}
    others = [mark for mark in marks if not mark.startswith(source)]
    lines = note.lines
    now = [_checksum(line) for line in lines]
    if before == set(now):
        # If staff have corrected it since, theirs is the newer.
        return
    patient.imported_lines = " ".join([*others, *(source + each for each in dict.fromkeys(now))])

    if not (stored := getattr(patient, note.field).splitlines()):
        setattr(patient, note.field, "\n".join(lines))
        return
    if over_typed_text and not before:
        before = set(map(_checksum, stored)) - {mark[len(source) :] for mark in others}
    if note.field == "access_notes":
        # A key safe's code that came with no heading is not said twice.
        before.add(_checksum(note.text))
    is_replaced = [_checksum(line) in {*before, *now} for line in stored]
    at = is_replaced.index(True) if any(is_replaced) else len(stored)
    kept = [line for line, goes in zip(stored, is_replaced, strict=True) if not goes]
    setattr(patient, note.field, "\n".join([*kept[:at], *lines, *kept[at:]]))


def forget_notes(patient: Patient, field: str) -> None:
    """Call it before a field is erased, so that the same lines can be written there again."""
    lines = set(map(_checksum, getattr(patient, field).splitlines()))
    marks = patient.imported_lines.split()
    patient.imported_lines = " ".join(mark for mark in marks if mark[len(mark) // 2 :] not in lines)


def _checksum(text: str) -> str:
    return f"{zlib.crc32(text.strip().encode(errors='replace')):08x}"
