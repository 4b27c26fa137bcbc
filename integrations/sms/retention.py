from datetime import datetime, timedelta
from typing import Any

from django.conf import settings
from django.db.models import QuerySet

from integrations.sms.models import ListedText
from patients.models import Patient

KEPT_DAYS = 14


def lapsed(now: datetime) -> list[QuerySet[Any]]:
    # They hold positions.
    kept_for = timedelta(days=min(KEPT_DAYS, settings.MAS_KEEP_POSITIONS_DAYS))
    return [ListedText.objects.filter(received_at__lt=now - kept_for)]


def forget_patient(patient: Patient) -> None:
    ListedText.objects.filter(patient=patient).delete()
    # From before staff said whose the number is.
    numbers = patient.tracks.exclude(sent_by="").exclude(sent_as="").values("sent_as")
    ListedText.objects.filter(patient=None, sender__in=numbers).delete()
