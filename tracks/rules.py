"""What stands in the way of each action, and what to do instead.

The workflow refuses with these sentences, and the pages ask them which buttons to offer.
An empty answer means that nothing does.
"""

from django.utils.translation import gettext as _

from patients.models import Patient
from tracks.models import Dispatch, Track
from tracks.terms import (
    CARE_KINDS,
    ORDINARY_CALLS,
    RECALL_OUTCOMES,
    TECHNICAL_KINDS,
    CallOutcome,
    DispatchState,
    Ending,
    Kind,
    Outcome,
    Status,
)


class ActionRefused(Exception):
    """The alert is in the wrong state for this. The message says what to do instead."""


class InvalidChoice(Exception):
    """A value that the action cannot use."""

    def __init__(self, field: str, message: str) -> None:
        super().__init__(message)
        self.field = field


def refuse_if(obstacle: str) -> None:
    if obstacle:
        raise ActionRefused(obstacle)


def obstacle_to_editing(patient: Patient) -> str:
    if patient.erased_at:
        return _("This record was erased for good. Create a new patient instead.")
    if patient.merged_into_id:
        message = _("This record was merged into patient %(id)s. Use that one.")
        return message % {"id": patient.merged_into_id}
    return ""


def obstacle_to_change(track: Track) -> str:
    if track.is_open:
        return ""
    return _(
        "This alert is finished. You can add a note or correct its outcome; "
        "if help is needed, raise a new alert."
    )


def obstacle_to_work(track: Track) -> str:
    if track.status == Status.PENDING:
        return _("Nobody has taken this alert yet. Respond first.")
    return obstacle_to_change(track)


def obstacle_to_dispatch(track: Track) -> str:
    if track.kind == Kind.TEST:
        return _("This is a test, so nobody is sent. Finish it instead.")
    if track.kind in TECHNICAL_KINDS:
        return _("This alert is about a device. To send help, raise an alert for the patient.")
    if not track.is_emergency:
        return _("Nobody is sent for this alert. If the patient needs help, record that first.")
    return obstacle_to_work(track)


def obstacle_to_calling_back(track: Track, crew: Dispatch) -> str:
    if crew.state not in {DispatchState.REQUESTED, DispatchState.EN_ROUTE}:
        return _("That crew is not on its way.")
    if not {*track.crews_in(DispatchState.EN_ROUTE, DispatchState.ARRIVED)} - {crew}:
        return _("No other help is going. Send it first, or recall all help, or stand down.")
    return _unanswered_message(track)


def obstacle_to_assessment(track: Track) -> str:
    return "" if track.is_emergency else _("Only a fall or an SOS can be assessed.")


def obstacle_to_snooze(track: Track) -> str:
    if track.is_open and track.handed_over_at:
        return _("This alert has changed hands. Respond to it first.")
    return obstacle_to_work(track) or _unanswered_message(track)


def obstacle_to_stand_down(track: Track) -> str:
    if track.is_open and not track.is_emergency:
        return _("Nobody was sent for this alert. Finish it instead.")
    return obstacle_to_work(track) or _unanswered_message(track)


def obstacle_to_recall(track: Track) -> str:
    if obstacle := obstacle_to_stand_down(track):
        return obstacle
    if track.has_help_arrived:
        return _("Help has already arrived. Finish the alert with what they found.")
    if track.sort.is_dangerous:
        return _(
            "The patient may not notice this danger, so their word is not enough. "
            "Record an arrival, or stand down if someone has checked."
        )
    calls = list(track.calls.all())
    latest = next((call for call in reversed(calls) if call.to_patient), None)
    if latest is None or latest.outcome != CallOutcome.NO_HELP_NEEDED:
        return _(
            "Help keeps going until the patient answers and says that they need none. "
            "Call the patient, or stand down if someone else knows that they are safe."
        )
    if any(call.pk > latest.pk and call.outcome == CallOutcome.NEEDS_HELP for call in calls):
        return _("Someone has since said that help is needed. Call the patient again.")
    if latest.messages_before != track.count:
        return _("A new call for help came after you spoke to the patient. Call them again.")
    return ""


def obstacle_to_finish(track: Track) -> str:
    if not track.is_urgent:
        return obstacle_to_change(track)
    if obstacle := obstacle_to_work(track) or _unanswered_message(track):
        return obstacle
    if not track.is_emergency:
        return ""
    if not track.has_help_arrived:
        return _(
            "Help has not arrived. Record its arrival first, "
            "or recall it or stand down if it is not needed."
        )
    if waited_for := track.crews_in(DispatchState.REQUESTED, DispatchState.EN_ROUTE):
        refusal = _("Not there yet: %(crews)s. Record their arrival, or call them back.")
        return refusal % {"crews": ", ".join(map(str, waited_for))}
    return ""


def fitting_outcomes(track: Track, ending: Ending) -> list[Outcome]:
    """Those that a page offers."""
    if not track.is_emergency:
        return [Outcome.RESOLVED, Outcome.FALSE_ALARM, Outcome.DUPLICATE]
    if ending != Ending.RECALLED:
        return [outcome for outcome in Outcome if outcome not in ORDINARY_CALLS]
    is_a_press = track.kind == Kind.SOS and track.device_id is not None
    return [each for each in RECALL_OUTCOMES if is_a_press or each != Outcome.TEST_PRESS]


def check_outcome(track: Track, outcome: str, ending: Ending) -> None:
    """Programs may give any of the usual outcomes to the kinds that have always taken them."""
    is_strict = outcome in ORDINARY_CALLS or track.kind in CARE_KINDS
    if is_strict and outcome not in fitting_outcomes(track, ending):
        raise InvalidChoice("outcome", _("This outcome does not fit this alert."))


def _unanswered_message(track: Track) -> str:
    if track.is_unanswered:
        return _("A new call for help has come in. Respond to it, or log a call, first.")
    return ""
