"""What the surviving record takes from the other in a merge. `tracks.merging` does the rest."""

from patients.models import HOME, Patient
from patients.words import words

NOTES = ("medical_notes", "access_notes")
WARD = ("ward", "bed")


def combine(survivor: Patient, other: Patient) -> None:
    """Changes both in memory."""
    # Half of a position, or a pin on another address, would be nobody's home.
    if survivor.home is None and not _differ(survivor.address, other.address):
        _take(survivor, other, *HOME)
    if _has_newer_ward(other, survivor):
        _take(survivor, other, *WARD, "ward_changed_at")
        survivor.note_ward_as_stored()
    elif survivor.ward == other.ward and not survivor.bed:
        survivor.bed = other.bed
    for name in NOTES:
        setattr(survivor, name, _both(getattr(survivor, name), getattr(other, name)))
    survivor.other_phones = _both(survivor.other_phones, "\n".join(other.phones))
    # So that an import still knows its own lines among the notes.
    survivor.imported_lines = f"{survivor.imported_lines} {other.imported_lines}".strip()
    # Whatever else staff can fill in, so that a new field is not forgotten here.
    for field in Patient._meta.fields:
        is_lacking = getattr(survivor, field.attname) in ("", None)
        if field.editable and is_lacking and field.name not in {*HOME, *WARD}:
            _take(survivor, other, field.attname)

    if other.record_number == survivor.record_number:
        other.record_number = ""
    numbers = _both(other.former_numbers, other.record_number)
    survivor.former_numbers = _both(survivor.former_numbers, numbers)


def move_contacts(survivor: Patient, other: Patient) -> dict[int, int]:
    """They follow the survivor's own. For each who was on both, returns the id that is kept."""
    own, kept = list(survivor.contacts.all()), {}
    known = {(frozenset(words(contact.name)), contact.phone): contact for contact in own}
    first_free = max((contact.position + 1 for contact in own), default=0)
    for position, contact in enumerate(other.contacts.all(), first_free):
        if twin := known.get((frozenset(words(contact.name)), contact.phone)):
            kept[contact.pk] = twin.pk
            twin.relation = twin.relation or contact.relation
            twin.save()
            contact.delete()
        else:
            contact.patient, contact.position = survivor, position
            contact.save()
    return kept


def _take(survivor: Patient, other: Patient, *names: str) -> None:
    for name in names:
        setattr(survivor, name, getattr(other, name))


def _differ(one: str, other: str) -> bool:
    return bool(one and other) and words(one) != words(other)


def _has_newer_ward(other: Patient, survivor: Patient) -> bool:
    """A survivor who was discharged since stays at home."""
    if not other.ward:
        return False
    if not (survivor.ward or survivor.ward_changed_at):
        return True
    theirs, own = (each.ward_changed_at or each.updated_at for each in (other, survivor))
    return theirs > own


def _both(own: str, others: str) -> str:
    known = {line.strip() for line in own.splitlines()}
    new = [line for line in others.splitlines() if line.strip() not in known]
    return "\n".join([*own.splitlines(), *new])
