"""Whom a call for help speaks for. `caller_of` decides that, for intake and in an outage alike.

Reading a call needs no database, so a call that cannot be stored can be kept for later.
"""

import re
import secrets
from dataclasses import dataclass, field, replace

from django.utils.translation import gettext as _

from accounts.models import User
from patients.models import Device, Patient
from patients.senders import DATABASE, Directory, NamedSender, find_sender
from patients.wards import scope_of
from tracks.facts import Facts, fact
from tracks.intake import Signal
from tracks.rules import InvalidChoice


@dataclass(frozen=True)
class HelpCall:
    signal: Signal
    patient_id: str = ""
    record_number: str = ""
    """These two are whom it named, as sent."""
    tracker: str | None = None
    """The `identifier` of the device that a gateway, or a listener, has it from."""
    check_id: int | None = None
    """The self-check that it ends. `monitoring.self_checks` raises such a call's alert."""
    call_id: str = field(default_factory=lambda: secrets.token_hex(16))
    identifier_type: str = ""
    """What `tracker` is, if it is a phone number, a hub's account or a topic."""
    is_follow_up: bool = False
    """It tells more of an earlier call, and is one itself only if that never came."""

    @property
    def identified_signal(self) -> Signal:
        return replace(self.signal, call_id=self.call_id)


@dataclass(frozen=True)
class Caller:
    patient: Patient | None
    device: Device | None = None
    sent_as: str = ""
    """Whom it named, if that is nobody known."""
    sent_by: str = ""
    warnings: Facts = field(default_factory=list)
    is_heard: bool = True
    """False for a gateway that passed on the call of a device that MAS does not know."""

    @classmethod
    def of(cls, sender: NamedSender) -> "Caller":
        if sender.device:
            return cls(sender.patient, sender.device)
        return cls(sender.patient, None, sender.identifier, sender.identifier_type)


def caller_of(call: HelpCall, device: Device | None, directory: Directory = DATABASE) -> Caller:
    """`device` is the one whose token came with it. A call with an `identifier_type` needs none."""
    if call.identifier_type or device is None:
        return Caller.of(find_sender(call.tracker or "", call.identifier_type, directory))
    if call.tracker is None:
        patient, sent_as, warnings = speaks_for(
            device, call.patient_id, call.record_number, directory
        )
        return Caller(patient, device, sent_as, warnings=warnings)
    if tracker := directory.tracker(call.tracker):
        return Caller(tracker.patient, tracker)
    # Its identifier is never taken for a patient's id, however short it is.
    return Caller(None, device, call.tracker, is_heard=False)


def speaks_for(
    device: Device, patient_id: str, record_number: str = "", directory: Directory = DATABASE
) -> tuple[Patient | None, str, Facts]:
    """The patient; what a gateway sent, if that is nobody known; and a warning, if one is due."""
    if not device.gateway:
        is_own_id = id_in(patient_id) == device.patient_id
        if patient_id and not is_own_id and directory.patient(id_in(patient_id)) != device.patient:
            return device.patient, "", fact("not_its_patient")
        if record_number and directory.patient_numbered(record_number) != device.patient:
            return device.patient, "", fact("not_its_number")
        return device.patient, "", []
    by_id = directory.patient(id_in(patient_id)) if patient_id else None
    by_number = directory.patient_numbered(record_number) if record_number else None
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
    patient = DATABASE.patient(id_in(str(patient_id)))
    if patient and scope_of(visible_to):
        patient = Patient.objects.visible_to(visible_to).filter(pk=patient.pk).first()
    if patient is None:
        raise InvalidChoice("patient_id", _("There is no such patient."))
    return patient


def id_in(text: str) -> int | None:
    """Only as MAS writes an id: 0000002 is some other system's number, and another person's."""
    return int(text) if re.fullmatch(r"[1-9][0-9]{0,17}", text) else None
