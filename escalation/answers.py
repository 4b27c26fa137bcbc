"""What a responder's answer does to an alert. Each locks the alert, so answers take turns.

A responder is the help only while that is ward staff. Otherwise they go as well, never instead.
"""

from django.db import transaction
from django.utils import timezone
from django.utils.translation import gettext as _

from accounts.models import User
from escalation import asking, duty
from escalation.models import Delivery, Responder, Summons
from escalation.turnout import update_responder_status
from tracks import dispatching, rules, timeline, workflow
from tracks.facts import Facts, fact
from tracks.models import Dispatch, Track
from tracks.rules import ActionRefused, InvalidChoice, refuse_if
from tracks.terms import DispatchState, EventKind, Team

Answer = Summons.State
ANSWERS = (Answer.GOING, Answer.CANNOT, Answer.ARRIVED)


@transaction.atomic
def summon(track_id: int, *, by: User, responder_id: int) -> Track:
    """Ask one responder now, on duty or not."""
    track = Track.objects.locked().get(pk=track_id)
    refuse_if(rules.against_any_change(track))
    responder = Responder.objects.current().who_may_go_to(track).filter(pk=responder_id).first()
    if responder is None:
        raise InvalidChoice("responder_id", _("There is no such responder for this patient."))
    summons, _is_new = Summons.objects.get_or_create(track=track, responder=responder)
    if not is_on_the_way(summons, track):
        summons.state, summons.asked_at = Answer.ASKED, timezone.now()
        summons.save()
    page = {"track": track, "responder": responder, "step": None, "round_at": None}
    if not Delivery.objects.filter(**page, state=Delivery.State.WAITING).exists():
        Delivery.objects.create(**page, recipient=responder.public_name)
    _record(track, fact("summoned", responder=responder.name), by)
    return track


@transaction.atomic
def answer(summons: Summons, state: str) -> None:
    """Raises `ActionRefused`, with nothing changed, if the link no longer works."""
    track = Track.objects.locked().get(pk=summons.track_id)
    summons = Summons.objects.select_related("responder__user").get(pk=summons.pk)
    if not track.is_open or summons.responder.removed_at:
        raise ActionRefused(_("This call for help is over."))
    if state == Answer.CANNOT:
        _decline(track, summons)
    elif standing_answer(summons, track) not in {state, Answer.ARRIVED}:
        _go(track, summons, state)


@transaction.atomic
def withdraw(summons: Summons) -> None:
    """Their link has stopped working, so nobody may go on waiting for them."""
    track = Track.objects.locked().get(pk=summons.track_id)
    if track.is_open:
        _decline(track, Summons.objects.get(pk=summons.pk), "responder_removed")


def standing_answer(summons: Summons, track: Track) -> str:
    """After a new call, an earlier arrival no longer counts."""
    is_outdated = summons.state == Answer.ARRIVED and track.responder_arrived_at is None
    return Answer.ASKED if is_outdated else summons.state


def is_on_the_way(summons: Summons, track: Track) -> bool:
    return standing_answer(summons, track) in {Answer.GOING, Answer.ARRIVED}


def is_the_help(responder: Responder, track: Track) -> bool:
    team = track.help.team if track.help else dispatching.default_team(track)
    is_wardless = responder.community and not responder.wards.exists()
    is_ward_staff = responder.patient_id is None and not is_wardless
    return track.is_emergency and team == Team.WARD and is_ward_staff


def _go(track: Track, summons: Summons, state: str) -> None:
    responder, user = summons.responder, summons.responder.user
    is_help = is_the_help(responder, track)
    if is_help and user and user.can_operate and track.owner_id in {None, user.pk}:
        track = workflow.respond(track.pk, by=user)

    now, has_arrived = timezone.now(), state == Answer.ARRIVED
    summons.state, summons.answered_at = state, now
    summons.going_at = summons.going_at or now
    if has_arrived:
        summons.arrived_at = summons.arrived_at or now
        track.responder_arrived_at = track.responder_arrived_at or now
    facts = fact(f"responder_{state}", responder=responder.name)
    if is_help:
        track.worked_at = now
        reached = DispatchState.ARRIVED if has_arrived else DispatchState.EN_ROUTE
        if track.help is None:
            track.dispatch = Dispatch.objects.create(track=track, team=Team.WARD)
        if track.dispatch.state not in {reached, DispatchState.ARRIVED}:
            facts += _move(track, reached)
            summons.moved_dispatch = True
    summons.save()
    _record(track, facts, user)


def _decline(track: Track, summons: Summons, why: str = "responder_cannot") -> None:
    before, responder = standing_answer(summons, track), summons.responder
    if before in {Answer.CANNOT, Answer.ARRIVED}:
        return
    summons.state, summons.answered_at = Answer.CANNOT, timezone.now()
    summons.save()
    facts = fact(why, responder=responder.name)
    if before == Answer.GOING:
        facts += _turn_back(track)
    was_last = not any(map(_may_yet_go, track.responses.exclude(state=Answer.CANNOT)))
    if was_last:
        facts += fact("nobody_can_go")
    _record(track, facts, responder.user if why == "responder_cannot" else None)
    if before == Answer.GOING and responder.user and responder.user.pk == track.owner_id:
        # They are not at a desk, where they would have seen it through.
        track = workflow.hand_over(track.pk, by=responder.user)
    is_calling = track.attention_at and track.attention_at <= timezone.now()
    if was_last and track.attention_at and is_calling:
        asking.send_next_step(track, track.attention_at)


def _may_yet_go(summons: Summons) -> bool:
    """Not someone who was never told, because MAS has no way to reach them."""
    return summons.state != Answer.ASKED or bool(duty.urls_of(summons.responder))


def _turn_back(track: Track) -> Facts:
    """Help that was on its way only on responders' word no longer is, once the last turns back."""
    movers = track.responses.filter(moved_dispatch=True)
    going = track.responses.filter(state=Answer.GOING).select_related("responder")
    help_ = track.help
    if not (help_ and help_.team == Team.WARD and help_.state == DispatchState.EN_ROUTE):
        return []
    if not movers.exists() or any(is_the_help(each.responder, track) for each in going):
        return []
    movers.update(moved_dispatch=False)
    track.snoozed_until = None
    return _move(track, DispatchState.REQUESTED)


def _move(track: Track, state: str) -> Facts:
    return dispatching.move(track.dispatch, state=state, team="", ambulance_id=None, reference="")


def _record(track: Track, facts: Facts, by: User | None) -> None:
    update_responder_status(track)
    timeline.save_change(track)
    timeline.write(track, EventKind.RESPONDER, facts, by=by)
