"""Allergies, as one line of the medical notes. AL1 lists them all, and IAM changes the list.

What staff typed stays beside that line.
"""

import re
from collections.abc import Iterable
from copy import copy
from typing import NamedTuple

from accounts.models import User
from integrations.hl7.messages import Segment, Unusable
from patients.changes import LONGEST, too_long
from patients.models import Patient
from patients.notes import Note, write_note
from patients.text import fold
from tracks.patient_changes import save_patient

FIELD, HEADING = "medical_notes", "Allergies"
# The writer of the line, so that no list that is out of date takes an allergy away.
IAM = "IAM"
# IAM-6, and IAM-17's inactive and erroneous.
DELETED, WITHDRAWN = "D", {"I", "E"}
ABOUT_ALLERGIES = re.compile(r"all?erg|\bnk[df]?a\b", re.IGNORECASE)
NONE = re.compile(
    r"(nk[df]?a|no|none|nil|keine|ninguna|sin|tidak ada)"
    r"( (known|drug|food|bekannte?n?|conocidas?|all?erg\w*))*\.?",
    re.IGNORECASE,
)


class Allergy(NamedTuple):
    allergen: str
    text: str
    is_removed: bool = False


def listed_allergies(segments: Iterable[Segment]) -> list[Note]:
    listed = [each for each in segments if each.name == "AL1"]
    lines = [allergy.text for allergy in map(_read, listed) if allergy.allergen]
    if not lines and any(al1[3].is_erased for al1 in listed):
        lines = ["None"]
    return [Note(FIELD, HEADING, "\n".join(dict.fromkeys(lines)))] if lines else []


def read_allergy_changes(segments: Iterable[Segment]) -> list[Allergy]:
    """One with no action code is added, so that no allergy is lost to a guess."""
    changes = (
        _read(iam)._replace(
            is_removed=iam[6][1].upper() == DELETED or iam[17][1].upper() in WITHDRAWN
        )
        for iam in segments
        if iam.name == "IAM"
    )
    return [each for each in changes if each.allergen]


def _read(segment: Segment) -> Allergy:
    """AL1 and IAM begin alike. In the line, a semicolon separates allergies."""
    allergen = segment[3][2] or segment[3][5] or segment[3][1]
    reactions = ", ".join(text for each in segment.all(5) if (text := each[2] or each[1]))
    text = f"{allergen} ({reactions})" if reactions else allergen
    return Allergy(allergen.replace(";", ","), text.replace(";", ","))


def update_allergies(patient: Patient, changes: list[Allergy], *, by: User | None) -> bool:
    """Apply the changes, and drop an imported "No known allergies" that has become untrue.

    The patient is locked, and changes in memory too. Returns whether their notes changed.
    """
    before = patient.medical_notes
    if not (changes or any(map(_is_denial, before.splitlines()))):
        return False
    lines = [line.removeprefix(f"{HEADING}: ") for line in _imported_lines(patient, HEADING, IAM)]
    listed = list(dict.fromkeys(text for line in lines for text in line.split("; ")))
    for change in changes:
        listed = [text for text in listed if not _is_about(text, change.allergen)]
        listed += [] if change.is_removed else [change.text]
    real = [text for text in listed if not NONE.fullmatch(text)]
    if changes:
        if lines:
            write_note(patient, Note(FIELD, HEADING, ""))
        else:
            # Staff may have deleted the line, and the same one would not be written again.
            write_note(patient, Note(FIELD, HEADING, ""), writer=IAM)
        write_note(patient, Note(FIELD, HEADING, "\n".join(real or listed)), writer=IAM)
    if real:
        for line in filter(_is_denial, patient.medical_notes.splitlines()):
            _drop_if_imported(patient, line)
    if patient.medical_notes == before:
        return False
    if len(patient.medical_notes) > LONGEST[FIELD]:
        raise Unusable(f"IAM: {too_long(FIELD, patient.medical_notes)}")
    notes = {name: getattr(patient, name) for name in (FIELD, "imported_lines")}
    save_patient(patient, notes, by=by)
    return True


def _is_about(text: str, allergen: str) -> bool:
    return fold(text) == fold(allergen) or fold(text).startswith(f"{fold(allergen)} (")


def _is_denial(line: str) -> bool:
    return bool(ABOUT_ALLERGIES.search(line) and NONE.fullmatch(line.rpartition(": ")[2].strip()))


def _drop_if_imported(patient: Patient, line: str) -> None:
    """It still counts as imported, so the same list does not bring it back."""
    if any(line in _imported_lines(patient, each) for each in (line.rpartition(": ")[0], "")):
        kept = (each for each in patient.medical_notes.splitlines() if each != line)
        patient.medical_notes = "\n".join(kept)


def _imported_lines(patient: Patient, heading: str, writer: str = "") -> list[str]:
    """Those that came under this heading, and that staff have not edited."""
    without = copy(patient)
    for each in {"", writer}:
        write_note(without, Note(FIELD, heading, ""), writer=each)
    others = without.medical_notes.splitlines()
    return [line for line in patient.medical_notes.splitlines() if line not in others]
