"""What the pages ask about escalation. `str(delivery)` is a sentence that any staff may see."""

from datetime import timedelta

from django.db.models import Exists, F, OuterRef, Q, QuerySet
from django.utils import timezone

from accounts.models import User
from escalation.models import Delivery, Step
from patients.scopes import scope_of
from tracks.models import Track

WARN_FOR = timedelta(hours=24)
# Nobody has taken it up: its row is locked, or no worker keeps up.
OVERDUE = timedelta(seconds=6)


def blocked_deliveries() -> QuerySet[Delivery]:
    """The pages that are wanted now and cannot leave. While there is one, the desk must sound."""
    in_its_round = Q(round_at=F("track__attention_at")) | Q(round_at=F("track__unanswered_since"))
    is_stuck = Q(failing_at__isnull=False) | Q(due_at__lt=timezone.now() - OVERDUE)
    is_summons = Q(responder__isnull=False, round_at=None, track__isnull=False)
    is_wanted = (in_its_round & Q(step__isnull=False)) | (is_summons & Q(track__finished_at=None))
    return Delivery.objects.filter(is_wanted, is_stuck, due_at__isnull=False)


def failed_deliveries(visible_to: User | None = None) -> QuerySet[Delivery]:
    """What the desk warns of: those that are blocked (`is_blocked`), then a day's failures.

    A failure stops being a worry when its alert is finished and its step or responder has been
    reached since, or is gone.
    """
    since = Delivery.objects.filter(delivered_at__gt=OuterRef("failing_at"))
    broken_step = Q(step__isnull=False, responder=None) & ~Exists(
        since.filter(step=OuterRef("step"))
    )
    broken_responder = Q(responder__isnull=False, responder__removed_at=None) & ~Exists(
        since.filter(responder=OuterRef("responder"))
    )
    still_broken = broken_step | broken_responder
    recent = Delivery.objects.filter(failing_at__gt=timezone.now() - WARN_FOR, track__isnull=False)
    failed = recent.filter(Q(track__finished_at=None) | still_broken).values("pk")
    blocked, shown = blocked_deliveries(), Delivery.objects.all()
    if scope_of(visible_to):
        shown = shown.filter(
            Exists(Track.objects.visible_to(visible_to).filter(pk=OuterRef("track")))
        )
    return (
        shown.filter(pk__in=failed.union(blocked.values("pk")))
        .annotate(is_blocked=Exists(blocked.filter(pk=OuterRef("pk"))))
        .order_by("-is_blocked", F("failing_at").desc(nulls_last=True))
    )


def deliveries_of(track: Track) -> QuerySet[Delivery]:
    return Delivery.objects.filter(track=track).order_by("id")


def latest_delivery(step: Step) -> Delivery | None:
    return step.deliveries.order_by("id").last()
