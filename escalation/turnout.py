"""What the answers add up to. The alert holds it, for its deadline, its card and its wearer."""

from escalation.models import Delivery, Summons
from tracks.models import Track

Answer = Summons.State


def update_responder_status(track: Track) -> bool:
    """Bring a locked alert up to date in memory. Returns whether it has changed."""
    before = track.responder_going_since, track.nobody_to_go_at
    summonses = list(track.responses.all())
    going = [each.answered_at for each in summonses if each.state == Answer.GOING]
    is_waiting = track.responder_arrived_at is None
    track.responder_going_since = min(filter(None, going), default=None) if is_waiting else None
    track.nobody_to_go_at = None
    if all(each.state == Answer.CANNOT for each in summonses):
        empty = Delivery.objects.filter(track=track, state=Delivery.State.NOBODY)
        asks = [max(each.asked_at, each.going_at or each.asked_at) for each in summonses]
        track.nobody_to_go_at = max(
            [*asks, *empty.values_list("created_at", flat=True)], default=None
        )
    return before != (track.responder_going_since, track.nobody_to_go_at)
