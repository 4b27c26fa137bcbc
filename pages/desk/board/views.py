"""The desk and the wall, and the requests that keep them up to date."""

from dataclasses import dataclass
from typing import Any

from django.http import HttpResponse, JsonResponse
from django.shortcuts import render
from django.template.loader import render_to_string
from django.utils import timezone
from django.views.decorators.http import require_safe

from accounts import access_log
from accounts.guards import StaffRequest
from escalation.schedule import has_steps
from pages.desk.board import cards
from pages.desk.board.cards import draw_cards, summarise
from pages.desk.board.ward_filter import scope_of_desk, ward_filter_of
from pages.desk.board.warnings import warnings_for
from patients.models import Device, Patient
from patients.wards import Ward
from tracks.callers import id_in
from tracks.models import Track

MOST_CARDS_AT_ONCE = 100


@require_safe
def desk(request: StaffRequest) -> HttpResponse:
    board = _board(request)
    _log_view(request, [c.track.patient_id for group in board["groups"] for c in group.cards])
    steps = first_steps() if request.user.is_administrator else None
    context = board | warnings_for(request, of_escalation=True) | {"first_steps": steps}
    context["offers_ward_filter"] = context["wards_shown"] is None and Ward.objects.exists()
    return render(request, "desk/board/desk.html", context)


@require_safe
def desk_cards(request: StaffRequest) -> HttpResponse:
    drawing = draw_cards(request, _ids(request))
    _log_view(request, drawing.patient_ids)
    return HttpResponse(drawing.html)


@require_safe
def wall(request: StaffRequest) -> HttpResponse:
    return render(
        request, "desk/wall/wall.html", _board(request) | warnings_for(request, of_escalation=False)
    )


@require_safe
def wall_cards(request: StaffRequest) -> HttpResponse:
    return render(
        request,
        "desk/wall/cards.html",
        {"cards": cards.cards_of(_ids(request), scope_of_desk(request))},
    )


@require_safe
def status(request: StaffRequest) -> HttpResponse:
    """What every page needs to sound the alarm. Locked screens read it too: no patient data."""
    warnings = warnings_for(request, of_escalation="escalation" in request.GET)
    found = warnings["health"]
    return JsonResponse(
        summarise(scope_of_desk(request))
        | {
            "narrowed": ward_filter_of(request) is not None,
            "cannot_store": bool(found.cannot_store or found.kept_calls),
            "worker_is_down": found.worker_is_down,
            "faults": warnings["sounds"],
            "warnings": render_to_string("desk/live/warnings.html", warnings, request),
            "now": timezone.now(),
        }
    )


def _board(request: StaffRequest) -> dict[str, Any]:
    groups = cards.whole_board(scope_of_desk(request))
    is_calm = not any(group.cards for group in groups)
    return {"groups": groups, "is_calm": is_calm, "blanks": cards.blanks()}


def _ids(request: StaffRequest) -> list[int]:
    asked = request.GET.get("ids", "").split(",")[:MOST_CARDS_AT_ONCE]
    return list(filter(None, map(id_in, asked)))


def _log_view(request: StaffRequest, patient_ids: list[int | None]) -> None:
    access_log.record_urgent_look(request.user, patient_ids, "the desk")


@dataclass(frozen=True)
class FirstSteps:
    """The checklist that leads a new installation's administrator to a first test alert."""

    patient_id: int | None
    has_device: bool
    has_alert: bool
    has_escalation: bool


def first_steps() -> FirstSteps | None:
    """How far the set-up has got, or nothing once it is complete."""
    has_alert, has_escalation = Track.objects.exists(), has_steps()
    if has_alert and has_escalation:
        return None
    patients = Patient.objects.filter(deleted_at=None).order_by("id")
    patient_id = patients.values_list("id", flat=True).first()
    return FirstSteps(patient_id, Device.objects.exists(), has_alert, has_escalation)
