"""Where someone is, how exactly, and as of when."""

from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

from django.db import models


class Point(NamedTuple):
    latitude: float
    longitude: float


@dataclass(frozen=True)
class Fix:
    latitude: float
    longitude: float
    accuracy: float | None
    at: datetime


class Located(models.Model):
    latitude = models.FloatField(null=True, editable=False)
    longitude = models.FloatField(null=True, editable=False)
    accuracy = models.FloatField(null=True, editable=False, help_text="Metres.")
    located_at = models.DateTimeField(null=True, editable=False)

    FIX_FIELDS = ("latitude", "longitude", "accuracy", "located_at")

    class Meta:
        abstract = True

    @property
    def fix(self) -> Fix | None:
        if self.latitude is None or self.longitude is None or self.located_at is None:
            return None
        return Fix(self.latitude, self.longitude, self.accuracy, self.located_at)

    def move_to(self, fix: Fix | None) -> bool:
        """Take the fix unless it is older: a phone that was offline replays old positions."""
        if fix is None or (self.located_at and fix.at < self.located_at):
            return False
        self.latitude, self.longitude = fix.latitude, fix.longitude
        self.accuracy, self.located_at = fix.accuracy, fix.at
        return True
