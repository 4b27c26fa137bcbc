"""In a storm of technical alerts of one sort, the sixth's page stands for all the later ones."""

from datetime import timedelta

from django.db.models import F
from django.utils import timezone

from escalation.models import Delivery, Step, Whom
from tracks.models import Track, TrackQuerySet
from tracks.terms import TECHNICAL_KINDS

OWN_PAGES = 5
# Or six forgotten alerts would silence every later one.
COUNTS_FOR = timedelta(hours=1)
LOOK_AGAIN_AFTER = timedelta(seconds=2)

State = Delivery.State
SENT = (State.DELIVERED, State.PASSED_ON)


def hold_back(claimed: Delivery) -> bool:
    """Whether another alert's page stands for this one. It waits until that page has left."""
    step, track = claimed.step, claimed.track
    if claimed.responder_id or not (step and track):
        return False
    earlier = _earlier_pages(step, track)
    if len(earlier) <= OWN_PAGES:
        return False
    its_row = Delivery.objects.filter(pk=claimed.pk, state=State.WAITING)
    unsent = {"attempts": F("attempts") - 1, "error": [], "failing_at": None}
    if sum(state in SENT for state in earlier.values()) > OWN_PAGES:
        its_row.update(state=State.SHARED, due_at=None, has_news=True, **unsent)
    else:
        its_row.update(due_at=timezone.now() + LOOK_AGAIN_AFTER, **unsent)
    return True


def count_to_tell(step: Step, track: Track) -> int:
    """How many alerts like this one are open, if its page is the shared one. Otherwise 0."""
    return _alike(step, track).count() if len(_earlier_pages(step, track)) >= OWN_PAGES else 0


def _earlier_pages(step: Step, track: Track) -> dict[int, str]:
    """By alert, the state of the step's latest page, if that has left or is still to."""
    # Each patient has keyholders of their own.
    if track.kind not in TECHNICAL_KINDS or step.responders == Whom.KEYHOLDERS:
        return {}
    since = timezone.now() - COUNTS_FOR
    pages = Delivery.objects.filter(
        track__in=_alike(step, track).filter(pk__lt=track.pk),
        step=step,
        responder=None,
        state__in=[State.WAITING, *SENT],
        created_at__gte=max(since, track.acknowledged_at or since),
    )
    return dict(pages.order_by("pk").values_list("track", "state"))


def _alike(step: Step, track: Track) -> TrackQuerySet:
    alike = Track.objects.open_of_kinds([track.kind]).filter(step.in_its_area, alarm=track.alarm)
    # Each ward has its own people on duty.
    return alike.filter(ward=track.ward_id) if step.responders else alike
