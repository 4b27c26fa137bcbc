from datetime import timedelta
from typing import Any

from django.core.validators import MaxValueValidator
from django.db import models
from django.db.models import Q
from django.dispatch import receiver
from django.utils import timezone

from patients.wards import find_ward, wards_changed
from patients.words import ward_key
from tracks.facts import Facts, describe, fact
from tracks.models import Track
from tracks.terms import EMERGENCY_KINDS

LONGEST_WAIT_SECONDS = 7 * 24 * 3600
LONGEST_URL = 2000


def emergency_kinds() -> list[str]:
    return [kind.value for kind in EMERGENCY_KINDS]


class Step(models.Model):
    """Whom to tell when an alert has asked for attention for this long."""

    name = models.CharField(
        max_length=100, blank=True, help_text="Who is told, as timelines show it: Night manager."
    )
    after_seconds = models.PositiveIntegerField(
        validators=[MaxValueValidator(LONGEST_WAIT_SECONDS)],
        help_text="How long the alert has gone unanswered or stalled. 0: at once.",
    )
    url = models.CharField("URL", max_length=LONGEST_URL)
    service = models.CharField(
        max_length=100, editable=False, help_text="All that is ever shown of the URL."
    )
    ward = models.CharField(
        max_length=100, blank=True, help_text="Only this ward's alerts. Empty: everyone's."
    )
    ward_keys = models.JSONField(
        default=list, editable=False, help_text="Of all that ward's names, for `covers`."
    )
    kinds = models.JSONField(default=emergency_kinds)
    include_details = models.BooleanField(
        default=False,
        help_text="Also send the patient's name, place and medical notes. "
        "Only for a channel that may carry patient data.",
    )

    class Meta:
        verbose_name = "escalation step"
        ordering = ["after_seconds", "id"]

    def __str__(self) -> str:
        return f"{self.name or f'Step {self.pk}'} ({self.service})"

    def save(self, *args: Any, **kwargs: Any) -> None:
        ward = find_ward(self.ward)
        self.ward_keys = [ward_key(name) for name in ward.names] if ward else []
        super().save(*args, **kwargs)

    def covers(self, kind: str, ward: str) -> bool:
        """Whether alerts of this kind, on this ward or none, are paged. Needs no database."""
        is_here = not self.ward or ward_key(ward) in (ward_key(self.ward), *self.ward_keys)
        return kind in self.kinds and is_here


@receiver(wards_changed)
def _follow_wards(renamed: dict[str, str], **_: Any) -> None:
    for step in Step.objects.exclude(ward=""):
        step.ward = renamed.get(ward_key(step.ward), step.ward)
        step.save(update_fields=["ward", "ward_keys"])


class Delivery(models.Model):
    """One step's message about one alert. Its words are made when it is sent, and never kept."""

    class State(models.TextChoices):
        WAITING = "waiting"
        DELIVERED = "delivered"
        FAILED = "failed"
        CANCELLED = "cancelled"

    # To check a foreign key, PostgreSQL would wait for whoever has locked the alert or the step.
    track = models.ForeignKey(
        Track,
        models.PROTECT,
        null=True,
        related_name="deliveries",
        db_index=False,
        db_constraint=False,
        verbose_name="alert",
        help_text="Empty: a test of the step.",
    )
    step = models.ForeignKey(
        Step, models.SET_NULL, null=True, related_name="deliveries", db_constraint=False
    )
    recipient = models.CharField(max_length=210, help_text="The step's name, which outlives it.")
    round_at = models.DateTimeField(null=True, help_text="When the alert asked for attention.")
    repeat_after = models.DurationField(
        default=timedelta(), help_text="How long after the step's first time in that round."
    )
    state = models.CharField(max_length=16, choices=State, default=State.WAITING)
    attempts = models.PositiveIntegerField(default=0)
    accepted_by = models.JSONField(
        default=list, help_text="Digests of the recipients that a retry leaves out."
    )
    error = models.CharField(max_length=200, blank=True, help_text="Why the last attempt failed.")
    created_at = models.DateTimeField(default=timezone.now)
    due_at = models.DateTimeField(
        null=True,
        default=timezone.now,
        help_text="When a worker may take it. Taking it moves this on, so a claim runs out.",
    )
    failing_at = models.DateTimeField(null=True, help_text="The last failure worth a warning.")
    delivered_at = models.DateTimeField(null=True)
    has_news = models.BooleanField(default=False, help_text="The timeline has yet to be told.")

    class Meta:
        verbose_name_plural = "deliveries"
        indexes = [
            models.Index(
                fields=["step", "due_at"],
                condition=Q(due_at__isnull=False),
                name="waiting_deliveries",
            ),
            models.Index(
                fields=["failing_at"],
                condition=Q(failing_at__isnull=False),
                name="failing_deliveries",
            ),
            models.Index(fields=["step", "delivered_at"], name="deliveries_of_a_step"),
            models.Index(fields=["track"], condition=Q(has_news=True), name="deliveries_with_news"),
        ]
        constraints = [
            models.UniqueConstraint(
                fields=["track", "step", "round_at", "repeat_after"], name="once_a_repeat"
            )
        ]

    def __str__(self) -> str:
        return describe(self.facts)

    @property
    def facts(self) -> Facts:
        kinds: dict[str, str] = {
            self.State.WAITING: "notify_retrying" if self.error else "notifying",
            self.State.DELIVERED: "notified",
            self.State.FAILED: "notify_failed",
            self.State.CANCELLED: "notify_cancelled",
        }
        facts = fact(kinds[self.state], recipient=self.recipient, error=self.error)
        if self.error and self.accepted_by:
            facts += fact("notified_some", count=len(self.accepted_by))
        return facts
