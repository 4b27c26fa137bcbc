"""Which patient a caller speaks for: a device, a gateway or a member of staff."""

import re

from django.utils.translation import gettext as _

from accounts.models import User
from database import sql
from patients.devices import FOR_A_CALL
from patients.models import Device, Patient
from patients.wards import scope_of
from tracks.facts import Facts, fact
from tracks.rules import InvalidChoice


def speaks_for(
    device: Device, patient_id: str, record_number: str = ""
) -> tuple[Patient | None, str, Facts]:
    """The patient; what a gateway sent, if that is nobody known; and a warning, if one is due."""
    if not device.gateway:
        is_own_id = id_in(patient_id) == device.patient_id
        if patient_id and not is_own_id and _find_patient(patient_id) != device.patient:
            return device.patient, "", fact("not_its_patient")
        if record_number and _by_record_number(record_number) != device.patient:
            return device.patient, "", fact("not_its_number")
        return device.patient, "", []
    by_id = _find_patient(patient_id) if patient_id else None
    by_number = _by_record_number(record_number) if record_number else None
    sent_as = " / ".join(filter(None, [patient_id, record_number]))
    if by_id and by_number and by_id != by_number:
        return None, sent_as, fact("two_people")
    unknown = "record_number" if record_number and not by_number else "patient_id"
    if patient := by_id or by_number:
        is_whole = bool(by_id) == bool(patient_id) and bool(by_number) == bool(record_number)
        left_out = fact("field_left_out", field=unknown, cause=fact("no_such_patient"))
        return patient, "", [] if is_whole else left_out
    return None, sent_as, fact("names_nobody", field=unknown)


def chosen_patient(patient_id: int, visible_to: User | None = None) -> Patient:
    """The patient whom staff have named. An archived one will do, and an erased one will not."""
    patient = _find_patient(str(patient_id))
    if patient and scope_of(visible_to):
        patient = Patient.objects.visible_to(visible_to).filter(pk=patient.pk).first()
    if patient is None:
        raise InvalidChoice("patient_id", _("There is no such patient."))
    return patient


def _find_patient(patient_id: str) -> Patient | None:
    return _survivor_where("id = %s AND erased_at IS NULL", id_in(patient_id) or 0)


def _by_record_number(number: str) -> Patient | None:
    # The condition is the unique index's, which is thus used.
    return _survivor_where("record_number = %s AND NOT (record_number = '')", number)


def _survivor_where(condition: str, value: object) -> Patient | None:
    found = sql.select(Patient, condition, [value], only=FOR_A_CALL)
    return found[0].survivor if found else None


def id_in(text: str) -> int | None:
    """Only as MAS writes an id: 0000002 is some other system's number, and another person's."""
    return int(text) if re.fullmatch(r"[1-9][0-9]{0,17}", text) else None
