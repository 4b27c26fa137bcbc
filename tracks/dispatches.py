"""The crews of an alert: which are asked for, and how each moves. Call it with the alert locked."""

from collections.abc import Iterable
from dataclasses import dataclass

from django.utils import timezone
from django.utils.translation import gettext as _

from accounts.models import User
from tracks.facts import Facts, fact, own_words
from tracks.models import Ambulance, Dispatch, Track
from tracks.rules import ActionRefused, InvalidChoice, obstacle_to_calling_back, refuse_if
from tracks.sorts import Sort
from tracks.terms import DispatchState, Team

REQUESTED, EN_ROUTE = DispatchState.REQUESTED, DispatchState.EN_ROUTE
ARRIVED, RECALLED = DispatchState.ARRIVED, DispatchState.RECALLED
# Either will do for a person, wherever they are.
MEDICAL = {Team.AMBULANCE, Team.WARD}


@dataclass(frozen=True)
class CrewNews:
    """What an operator says of a crew. What is empty stays as it is."""

    state: str
    team: str = ""
    ambulance_id: int | None = None
    reference: str = ""
    dispatch_id: int | None = None
    another: bool = False
    reason: str = ""

    def __post_init__(self) -> None:
        if self.ambulance_id and self.team not in {"", Team.AMBULANCE}:
            raise InvalidChoice("ambulance_id", _("Only an ambulance crew goes with an ambulance."))
        if self.another and (self.dispatch_id or self.state == RECALLED):
            raise InvalidChoice("another", _("Send another crew, or change one, but not both."))
        if self.state == RECALLED and not self.reason:
            raise InvalidChoice("reason", _("Say why this crew is not needed."))

    @property
    def named_team(self) -> str:
        return Team.AMBULANCE if self.ambulance_id else self.team

    def is_about_other_than(self, crew: Dispatch) -> bool:
        is_other_ambulance = len({self.ambulance_id, crew.ambulance_id} - {None}) > 1
        return is_other_ambulance or self.named_team not in {"", crew.team}


def teams_needed(track: Track, sorts: Iterable[Sort] | None = None) -> list[Team]:
    """For the gravest sort and, beside that, for a person."""
    if sorts is None:
        sorts = [each for each in track.sorts if each == track.sort or each.is_from_a_person]
    teams = (sort.first_team(on_a_ward=track.ward_id is not None) for sort in sorts)
    return [team for team in dict.fromkeys(teams) if team]


def request_first_help(track: Track) -> None:
    if not track.crews:
        for team in teams_needed(track):
            _add(track, team)


def hear_new_call(track: Track, sorts: list[Sort], gravest_before: Sort) -> Facts:
    """Ask for the help that a joining call needs. No earlier arrival counts any more."""
    arrived, had_company = track.crews_in(ARRIVED), track.responder_arrived_at is not None
    track.responder_arrived_at = None
    for crew in arrived:
        crew.is_outdated, track.responder_going_since = True, None
        crew.save()
    facts = fact("called_after_arrival") if arrived or had_company else []
    if not track.crews:
        return facts
    new_need = [s for s in sorts if s.is_from_a_person or s.priority < gravest_before.priority]
    for team in teams_needed(track, new_need):
        alike = MEDICAL if team in MEDICAL else {team}
        if not any(crew.team in alike for crew in track.crews_in(REQUESTED, EN_ROUTE)):
            there = [crew for crew in arrived if crew.team in alike]
            facts += _moved(_ask_again(track, there[-1]) if there else _add(track, team))
    if arrived and not track.crews_in(REQUESTED, EN_ROUTE):
        facts += _moved(_ask_again(track, arrived[-1]))
    return facts


def _ask_again(track: Track, there: Dispatch) -> Dispatch:
    """The crew stays named, and its ambulance busy, because it may be near."""
    _end(there)
    return _add(track, there.team, ambulance=there.ambulance, reference=there.reference)


def _add(track: Track, team: str, **fields: object) -> Dispatch:
    crews = track.crews
    crews.append(Dispatch.objects.create(track=track, team=team, **fields))
    # A snooze was for the earlier crews, and must not hide that this one has not left.
    track.snoozed_until = None
    return crews[-1]


def record(track: Track, news: CrewNews, by: User) -> Facts:
    """Apply it to the crew that it is about, and return what the timeline is to say."""
    crew = _crew_meant(track, news)
    if news.state == RECALLED:
        refuse_if(obstacle_to_calling_back(track, crew))
        _end(crew)
        return _moved(crew) + own_words(news.reason)
    if news.another or _is_new_crew(crew, news):
        if not (news.another or news.state == ARRIVED or crew.state == REQUESTED):
            _refuse_unless_owner(track, crew, by)
        crew = _add(track, news.named_team or crew.team)
    elif news.state == REQUESTED and crew.state != REQUESTED:
        _refuse_unless_owner(track, crew, by)
        track.snoozed_until = None
    return move(track, crew, news)


def _crew_meant(track: Track, news: CrewNews) -> Dispatch:
    if news.dispatch_id:
        for crew in track.crews:
            if crew.pk == news.dispatch_id:
                return crew
        raise InvalidChoice("dispatch_id", _("That is not one of this alert's crews."))
    # A fire with a fall in it has two crews to send, and the team says which.
    crews = track.crews_in(REQUESTED, EN_ROUTE, ARRIVED)
    named = [crew for crew in crews if not news.is_about_other_than(crew)]
    same = [crew for crew in named if news.ambulance_id and news.ambulance_id == crew.ambulance_id]
    return (same or named or crews or track.crews)[-1]


def _is_new_crew(crew: Dispatch, news: CrewNews) -> bool:
    """With no id, a crew that has left is never written over. Nor is the fire service swapped."""
    if news.dispatch_id:
        return False
    if crew.state == REQUESTED:
        return news.is_about_other_than(crew) and Team.FIRE in {crew.team, news.team}
    return news.state == REQUESTED or news.is_about_other_than(crew)


def _refuse_unless_owner(track: Track, crew: Dispatch, by: User) -> None:
    if track.owner_id != by.pk:
        refusal = _("%(crew)s has been sent already. If more help is needed, send another crew.")
        raise ActionRefused(refusal % {"crew": crew})


def move(track: Track, crew: Dispatch, news: CrewNews) -> Facts:
    if crew.ended_at:
        raise ActionRefused(_("That crew's job is over. If more help is needed, send another."))
    if crew.state == ARRIVED and news.state != ARRIVED:
        raise ActionRefused(_("That crew has arrived. If more help is needed, send another."))
    now, team = timezone.now(), news.named_team or crew.team
    if news.state == REQUESTED or team != crew.team:
        crew.ambulance, crew.reference = None, ""
    if news.state == REQUESTED and crew.state != REQUESTED:
        crew.requested_at, crew.en_route_at = now, None
    elif news.state == EN_ROUTE:
        crew.en_route_at = crew.en_route_at or now
    elif news.state == ARRIVED:
        crew.arrived_at, crew.is_outdated = crew.arrived_at or now, False
    if news.ambulance_id and news.ambulance_id != crew.ambulance_id:
        crew.ambulance = _take_ambulance(news.ambulance_id, track, crew)
    crew.state, crew.team, crew.reference = news.state, team, news.reference or crew.reference
    crew.save()
    return _moved(crew) + (fact("reference", reference=news.reference) if news.reference else [])


def _moved(crew: Dispatch) -> Facts:
    if crew.state == RECALLED and not crew.was_called_back:
        return fact("team_not_needed", team=crew.team)
    if crew.ambulance:
        return fact("ambulance_moved", ambulance=crew.ambulance.name, dispatch_state=crew.state)
    return fact("team_moved", team=crew.team, dispatch_state=crew.state)


def end_all(track: Track) -> None:
    for crew in track.crews:
        if crew.ended_at is None:
            _end(crew)


def _end(crew: Dispatch) -> None:
    crew.ended_at, crew.state = timezone.now(), ARRIVED if crew.state == ARRIVED else RECALLED
    crew.save()


def _take_ambulance(ambulance_id: int, track: Track, crew: Dispatch) -> Ambulance:
    # The lock makes two operators who pick the same one take turns.
    ambulance = Ambulance.objects.select_for_update(no_key=True).filter(pk=ambulance_id).first()
    if ambulance is None:
        raise InvalidChoice("ambulance_id", _("There is no such ambulance."))
    if not ambulance.in_service:
        refusal = _(
            "%(ambulance)s is out of service. Choose another, or send help without naming one."
        )
        raise ActionRefused(refusal % {"ambulance": ambulance})
    for earlier in track.crews:
        if (
            earlier.ambulance_id == ambulance_id
            and earlier.state == ARRIVED
            and not earlier.ended_at
        ):
            _end(earlier)
    if busy := ambulance.dispatches.filter(ended_at=None).exclude(pk=crew.pk).first():
        refusal = _(
            "%(ambulance)s is busy with alert %(id)s. "
            "Choose another, or send help without naming one."
        )
        raise ActionRefused(refusal % {"ambulance": ambulance, "id": busy.track_id})
    return ambulance


def change_team(track: Track) -> None:
    """The alert has come onto a ward, or left one. Help that has not left changes with it."""
    usual = [team for team in teams_needed(track) if team != Team.FIRE]
    for crew in track.crews_in(REQUESTED) if usual else ():
        if crew.team in {*MEDICAL, Team.RESPONDER} and not crew.ambulance_id:
            crew.team = usual[0]
            crew.save()
