import re

from django.db import models
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from patients.changes import LONGEST
from patients.models import Patient

REPEAT_DAYS = 30
MOST_UNUSABLE_KEPT = 1000
# More than the identifiers of any real message.
MOST_NUMBERS = 500


class FeedActivity(models.Model):
    """One row, for all nodes."""

    heard_at = models.DateTimeField(null=True, help_text="The latest message.")
    accepted_at = models.DateTimeField(null=True, help_text="The latest that was answered AA.")

    def __str__(self) -> str:
        return f"Heard at {self.heard_at}"


class AppliedMessage(models.Model):
    """What a repeat is known by. Senders reuse control ids, so it is a digest of the content."""

    digest = models.CharField(max_length=64, unique=True)
    at = models.DateTimeField(default=timezone.now, db_index=True)

    def __str__(self) -> str:
        return self.digest


class FeedMemory(models.Model):
    """What only the feed must know of a patient. After a merge, the latest of theirs counts."""

    patient = models.ForeignKey(Patient, models.PROTECT, related_name="+")
    last_effect = models.CharField(max_length=20, blank=True, help_text="Of its last movement.")
    moved_at = models.DateTimeField(null=True, help_text="An older movement does not win.")
    has_died = models.BooleanField(default=False, help_text="So that it can be taken back.")
    updated_at = models.DateTimeField(auto_now=True)

    def __str__(self) -> str:
        return f"Feed's memory of patient {self.patient_id}"


class UnusableMessage(models.Model):
    """One that was answered AE. Only `text` holds anything of a patient."""

    digest = models.CharField(max_length=64, unique=True)
    at = models.DateTimeField(default=timezone.now, db_index=True, help_text="When it last came.")
    count = models.PositiveIntegerField(_("times sent"), default=1)
    sender = models.CharField(_("sender"), max_length=64)
    kind = models.CharField(_("type"), max_length=32, blank=True)
    control_id = models.CharField(_("control id"), max_length=200, blank=True)
    cause = models.TextField(_("cause"))
    text = models.TextField(blank=True)

    class Meta:
        verbose_name = _("HL7 message")
        verbose_name_plural = _("HL7 feed")

    def __str__(self) -> str:
        return f"{self.kind} {self.control_id}".strip() or f"#{self.pk}"


class Doubt(models.Model):
    """What a message that was refused for a name says of a patient, until staff have looked."""

    patient = models.ForeignKey(Patient, models.PROTECT, related_name="+")
    digest = models.CharField(max_length=64, help_text="The message, which may be kept no longer.")
    position = models.PositiveSmallIntegerField(help_text="Among the patients that it names.")
    at = models.DateTimeField(default=timezone.now, help_text="When it first came.")
    name = models.TextField()
    date_of_birth = models.DateField(null=True)
    ward = models.CharField(max_length=LONGEST["ward"], blank=True)
    bed = models.CharField(max_length=LONGEST["bed"], blank=True)
    is_elsewhere = models.BooleanField(help_text="Whether it would have moved them.")
    is_merge = models.BooleanField(default=False)
    is_someone_else = models.BooleanField(default=False, help_text="Staff have said so.")

    def __str__(self) -> str:
        return f"Doubt about patient {self.patient_id}"


def possible_numbers(text: str) -> list[str]:
    """Whatever may be a record number. The message may be too broken to say where those are."""
    lines = [line for line in text.split("\n") if line.startswith(("PID", "MRG"))]
    # PID-1 counts the segments, and would be taken for record number 1.
    about_patients = re.sub(r"(?m)^PID\W\d?\W", "", "\n".join(lines)) or text
    values = (value.strip() for value in re.split(r"[^\w ./-]", about_patients))
    fitting = (value for value in values if 0 < len(value) <= LONGEST["record_number"])
    return list(dict.fromkeys(fitting))[:MOST_NUMBERS]
