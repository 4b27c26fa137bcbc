"""What the pages ask about escalation. `str(delivery)` is a sentence that any staff may see."""

from datetime import timedelta

from django.db.models import Exists, OuterRef, Q, QuerySet
from django.utils import timezone

from escalation.models import Delivery, Step
from tracks.models import Track

WARN_FOR = timedelta(hours=24)


def has_steps() -> bool:
    return Step.objects.exists()


def failed_deliveries() -> QuerySet[Delivery]:
    """The last day's deliveries that have failed or keep failing, newest first.

    One stops being a worry when its alert is finished and its step has worked since, or is gone.
    """
    worked_since = Delivery.objects.filter(
        step=OuterRef("step"), delivered_at__gt=OuterRef("failing_at")
    )
    still_broken = Q(step__isnull=False) & ~Exists(worked_since)
    recent = Delivery.objects.filter(failing_at__gt=timezone.now() - WARN_FOR, track__isnull=False)
    return recent.filter(Q(track__finished_at=None) | still_broken).order_by("-failing_at")


def deliveries_of(track: Track) -> QuerySet[Delivery]:
    return Delivery.objects.filter(track=track).order_by("id")


def latest_delivery(step: Step) -> Delivery | None:
    return step.deliveries.order_by("id").last()
