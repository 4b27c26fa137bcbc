"""Finding whose a phone number, a hub's account or a topic is. If that is ambiguous, nobody's."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from django.db.models import Q, TextField

from patients.identifiers import IdentifierType, bare_in_sql, numbers_in, spellings
from patients.models import Device, Patient

# Every spelling of a number ends in the same digits.
LAST_DIGITS = 6


@dataclass(frozen=True)
class NamedSender:
    identifier: str
    identifier_type: str
    device: Device | None = None
    patient: Patient | None = None

    @property
    def is_known(self) -> bool:
        return bool(self.device or self.patient)


class DeviceMatch(NamedTuple):
    id: int
    identifier: str
    patient_id: int | None


def find_sender(identifier: str, identifier_type: str) -> NamedSender:
    """Its device or, failing that, the one patient whose own number it is."""
    alike = spellings(identifier, identifier_type)
    if devices := {each.pk: each for each in _devices(identifier, identifier_type, alike)}:
        matches = [DeviceMatch(pk, d.identifier, d.patient_id) for pk, d in devices.items()]
        chosen = choose_device(identifier, matches)
        device = devices[chosen.id] if chosen else None
        return NamedSender(identifier, identifier_type, device, device.patient if device else None)
    if identifier_type != IdentifierType.PHONE or not alike:
        return NamedSender(identifier, identifier_type)
    owners = {each.survivor.pk: each.survivor for each in _with_own_number(alike)}
    owner = choose_owner([(pk, each.is_archived) for pk, each in owners.items()])
    return NamedSender(identifier, identifier_type, patient=owners.get(owner or 0))


def choose_device(identifier: str, matches: Sequence[DeviceMatch]) -> DeviceMatch | None:
    exact = [match for match in matches if match.identifier == identifier]
    wearers = {match.patient_id or -match.id for match in exact or matches}
    return min(exact or matches) if len(wearers) == 1 else None


def choose_owner(patients: Sequence[tuple[int, bool]]) -> int | None:
    """Prefer the patient who is not archived. Each is an id, and whether it is archived."""
    ids = {pk for pk, is_archived in patients if not is_archived} or {pk for pk, _ in patients}
    return ids.pop() if len(ids) == 1 else None


def _devices(identifier: str, identifier_type: str, alike: set[str]) -> list[Device]:
    in_use = Device.objects.select_related("patient", "ward").filter(
        gateway=False, revoked_at=None, identifier_type__in=["", identifier_type]
    )
    # Two queries, so that each uses its index.
    exact = list(in_use.exclude(identifier="").filter(identifier=identifier))
    return exact or list(in_use.alias(bare=bare_in_sql("identifier")).filter(bare__in=alike))


def _with_own_number(alike: set[str]) -> list[Patient]:
    ending = min(alike, key=len)[-LAST_DIGITS:]
    others = bare_in_sql("other_phones")
    others.output_field = TextField()
    near = Patient.objects.alias(first=bare_in_sql("phone"), others=others).filter(
        Q(first__contains=ending) | ~Q(other_phones="") & Q(others__contains=ending)
    )
    found = near.select_related("merged_into")
    return [each for each in found if numbers_in(each.phone, each.other_phones) & alike]
