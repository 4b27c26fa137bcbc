"""Forgetting what the feed has stored."""

from datetime import datetime, timedelta
from typing import Any

from django.conf import settings
from django.db.models import QuerySet

from integrations.hl7.limits import REPEAT_DAYS
from integrations.hl7.models import AppliedMessage, Stay, UnusableMessage
from patients.models import Patient
from patients.numbers import bare_number
from patients.words import words


def lapsed(now: datetime) -> list[QuerySet[Any]]:
    return [
        UnusableMessage.objects.filter(at__lt=now - timedelta(days=settings.MAS_KEEP_HL7_DAYS)),
        AppliedMessage.objects.filter(at__lt=now - timedelta(days=REPEAT_DAYS)),
    ]


def forget_patient(patient: Patient) -> None:
    """Call it while they still have their details. A message that may be about them goes."""
    Stay.objects.filter(patient=patient).delete()
    if kept := dict(UnusableMessage.objects.values_list("pk", "text")):
        theirs = [pk for pk, text in kept.items() if _may_name(text, patient)]
        UnusableMessage.objects.filter(pk__in=theirs).delete()


def _may_name(text: str, patient: Patient) -> bool:
    # Here, so that an installation with no feed does not load the parser.
    from integrations.hl7.unusable import possible_numbers

    numbers = {patient.record_number, *patient.former_numbers.splitlines()} - {""}
    if set(map(bare_number, numbers)) & set(map(bare_number, possible_numbers(text))):
        return True
    name = words(patient.name)
    return len(name & words(text)) >= min(len(name), 2) > 0
