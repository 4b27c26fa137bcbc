from django.db import models
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from patients.models import Patient


class ListedText(models.Model):
    """A text that raised no call for help. Staff can read it, in case MAS was wrong."""

    class Reason(models.TextChoices):
        ADVERT = "advert", _("Advert or code")
        BATTERY = "battery", _("Battery warning")
        FOLLOW_UP = "follow_up", _("Position")
        ALL_RIGHT = "all_right", _("False alarm")
        REPLY = "reply", _("Reply to a command")
        RESPONDER = "responder", _("From a responder")

    sender = models.CharField(max_length=100)
    patient = models.ForeignKey(Patient, models.CASCADE, null=True, related_name="+")
    text = models.TextField()
    reason = models.CharField(max_length=16, choices=Reason)
    retry_key = models.CharField(max_length=64, null=True, unique=True)  # noqa: DJ001
    received_at = models.DateTimeField(default=timezone.now, db_index=True)

    def __str__(self) -> str:
        return f"Text {self.pk}"
