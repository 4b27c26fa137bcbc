"""What leads a new installation's administrator to a first test alert."""

from dataclasses import dataclass

from escalation.selectors import has_steps
from patients.models import Device, Patient
from tracks.models import Track


@dataclass(frozen=True)
class FirstSteps:
    patient_id: int | None
    has_device: bool
    has_alert: bool
    has_escalation: bool


def first_steps() -> FirstSteps | None:
    """How far the set-up has got, or nothing once it is complete."""
    has_alert, has_escalation = Track.objects.exists(), has_steps()
    if has_alert and has_escalation:
        return None
    patients = Patient.objects.filter(deleted_at=None).order_by("id")
    patient_id = patients.values_list("id", flat=True).first()
    return FirstSteps(patient_id, Device.objects.exists(), has_alert, has_escalation)
