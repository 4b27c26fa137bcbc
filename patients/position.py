"""Where someone is, how exactly, and as of when. `better_fix` decides which fix is shown."""

import math
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import NamedTuple

from django.db import models
from django.utils import timezone

EARTH_RADIUS_METRES = 6_371_000
FRESH = timedelta(minutes=10)
# "Much coarser" is both of these, so that a satellite fix is never held back by a better one.
COARSER_TIMES, COARSE_METRES = 4, 50
# Trackers that state no accuracy have it from satellites.
USUAL_METRES = 25


class Point(NamedTuple):
    latitude: float
    longitude: float


def metres_between(one: Point, other: Point) -> float:
    north, east, other_north, other_east = map(math.radians, (*one, *other))
    haversine = (
        math.sin((other_north - north) / 2) ** 2
        + math.cos(north) * math.cos(other_north) * math.sin((other_east - east) / 2) ** 2
    )
    return 2 * EARTH_RADIUS_METRES * math.asin(math.sqrt(min(haversine, 1)))


@dataclass(frozen=True)
class Fix:
    latitude: float
    longitude: float
    accuracy: float | None
    at: datetime
    ahead: float | None = field(default=None, compare=False)
    """Seconds from its arrival to the time that its sender gave it, until `clocks` has dated it."""
    gained: float = field(default=0, compare=False)
    """It showed that the sender's earlier fixes are this many seconds older than they seemed."""

    @property
    def point(self) -> Point:
        return Point(self.latitude, self.longitude)


def better_fix(held: Fix | None, new: Fix, now: datetime) -> Fix:
    """The newer of the two, unless it only says less exactly what the older still says."""
    if held is None:
        return new
    held_at = held.at - timedelta(seconds=new.gained)
    older, newer, older_at = (held, new, held_at) if held_at <= new.at else (new, held, new.at)
    circle = newer.accuracy or 0
    is_much_coarser = circle > max(COARSER_TIMES * (older.accuracy or USUAL_METRES), COARSE_METRES)
    is_inside = is_much_coarser and metres_between(older.point, newer.point) <= circle
    return older if is_inside and now - older_at < FRESH else newer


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
        """Take the fix if it is the better one."""
        if fix is None or fix == self.fix or better_fix(self.fix, fix, timezone.now()) is not fix:
            return False
        self.latitude, self.longitude = fix.latitude, fix.longitude
        self.accuracy, self.located_at = fix.accuracy, fix.at
        return True

    def forget_fix(self) -> None:
        for name in self.FIX_FIELDS:
            setattr(self, name, None)
