from datetime import timedelta

from django.db import models
from django.utils import timezone


class FaultReport(models.Model):
    """What one process knows to be wrong, for the desks on every node."""

    process = models.CharField(max_length=64, primary_key=True)
    kept_calls = models.PositiveIntegerField()
    set_aside = models.JSONField()
    at = models.DateTimeField(default=timezone.now)

    def __str__(self) -> str:
        return self.process


class ClockStep(models.Model):
    """A jump of the server's clock, by which the deadlines have been moved."""

    seconds = models.FloatField(help_text="Negative: it went back.")
    at = models.DateTimeField(default=timezone.now, help_text="By the new time.")

    def __str__(self) -> str:
        return f"{self.seconds:+.0f} s"

    @property
    def length(self) -> timedelta:
        return timedelta(seconds=round(abs(self.seconds)))


class LastBackup(models.Model):
    """One row, written when a backup is whole. No backup holds it, so a restored MAS has none."""

    at = models.DateTimeField()

    def __str__(self) -> str:
        return self.at.isoformat()
