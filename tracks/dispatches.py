"""How a dispatch changes. The workflow calls these with the alert locked."""

from django.utils import timezone
from django.utils.translation import gettext as _

from tracks.facts import Facts, fact
from tracks.models import Ambulance, Dispatch, Track
from tracks.rules import ActionRefused, InvalidChoice
from tracks.terms import DispatchState, Team


def default_team(track: Track) -> Team:
    return Team.WARD if track.ward_id else Team.AMBULANCE


def move(
    dispatch: Dispatch, *, state: str, team: str, ambulance_id: int | None, reference: str
) -> Facts:
    """Bring the dispatch to a new state, and return what the timeline is to say."""
    if state == DispatchState.EN_ROUTE and dispatch.state == DispatchState.ARRIVED:
        raise ActionRefused(_("Help has already arrived. If more is needed, send help again."))
    if ambulance_id and team == Team.WARD:
        raise InvalidChoice("ambulance_id", _("Ward staff go without an ambulance."))

    now = timezone.now()
    team = Team.AMBULANCE if ambulance_id else team or dispatch.team
    if state == DispatchState.REQUESTED or team != dispatch.team:
        dispatch.ambulance, dispatch.reference, dispatch.en_route_at = None, "", None
    if state == DispatchState.REQUESTED and dispatch.state != DispatchState.REQUESTED:
        dispatch.requested_at = now
    elif state == DispatchState.EN_ROUTE:
        dispatch.en_route_at = dispatch.en_route_at or now
    elif state == DispatchState.ARRIVED:
        dispatch.arrived_at = dispatch.arrived_at or now
    if ambulance_id and ambulance_id != dispatch.ambulance_id:
        dispatch.ambulance = _take_ambulance(ambulance_id, dispatch)
    dispatch.state, dispatch.team = state, team
    dispatch.reference = reference or dispatch.reference
    dispatch.save()

    if dispatch.ambulance:
        moved = fact("ambulance_moved", ambulance=dispatch.ambulance.name, dispatch_state=state)
    else:
        moved = fact("team_moved", team=team, dispatch_state=state)
    return moved + fact("reference", reference=reference) if reference else moved


def end(dispatch: Dispatch, *, recalled: bool) -> None:
    """Close the dispatch, which frees its ambulance."""
    dispatch.ended_at = timezone.now()
    if recalled:
        dispatch.state = DispatchState.RECALLED
    dispatch.save()


def _take_ambulance(ambulance_id: int, dispatch: Dispatch) -> Ambulance:
    # The lock makes two operators who pick the same one take turns.
    ambulance = Ambulance.objects.select_for_update(no_key=True).filter(pk=ambulance_id).first()
    if ambulance is None:
        raise InvalidChoice("ambulance_id", _("There is no such ambulance."))
    if not ambulance.in_service:
        refusal = _(
            "%(ambulance)s is out of service. Choose another, or send help without naming one."
        )
        raise ActionRefused(refusal % {"ambulance": ambulance})
    if busy := ambulance.dispatches.filter(ended_at=None).exclude(pk=dispatch.pk).first():
        refusal = _(
            "%(ambulance)s is busy with alert %(id)s. "
            "Choose another, or send help without naming one."
        )
        raise ActionRefused(refusal % {"ambulance": ambulance, "id": busy.track_id})
    return ambulance


def change_team(track: Track) -> None:
    """The alert has come onto a ward, or left one. Help that has not left changes with it."""
    if track.help and track.help.state == DispatchState.REQUESTED and not track.help.ambulance:
        track.help.team = default_team(track)
        track.help.save()


def start_again(track: Track) -> bool:
    """After a new call, an arrival no longer counts. The crew stays named: it may be near."""
    dispatch, had_company = track.help, track.responder_arrived_at is not None
    track.responder_arrived_at = None
    if dispatch is None or dispatch.state != DispatchState.ARRIVED:
        return had_company
    track.responder_going_since = None
    dispatch.state, dispatch.en_route_at = DispatchState.REQUESTED, None
    dispatch.requested_at = timezone.now()
    dispatch.save()
    return True
