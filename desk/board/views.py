from dataclasses import replace
from typing import Any

from django.http import HttpResponse, JsonResponse
from django.shortcuts import render
from django.template.loader import render_to_string
from django.utils import timezone
from django.views.decorators.http import require_safe

from accounts import access_log
from accounts.guards import StaffRequest
from desk.board import cards
from desk.board.drawing import draw_cards
from desk.board.first_steps import first_steps
from desk.board.narrowing import names_shown, narrowing_of, scope_of_desk
from desk.board.selection import summarise
from escalation.selectors import failed_deliveries, has_steps
from monitoring.uptime import worker_is_alive
from operations import health
from patients.wards import Ward

MOST_CARDS_AT_ONCE = 100
FAILURES_SHOWN = 3


@require_safe
def desk(request: StaffRequest) -> HttpResponse:
    board = _board(request)
    _log_look(request, [c.track.patient_id for group in board["groups"] for c in group.cards])
    steps = first_steps() if request.user.is_administrator else None
    context = board | _warnings(request, of_escalation=True) | {"first_steps": steps}
    context["offers_narrowing"] = context["wards_shown"] is None and Ward.objects.exists()
    return render(request, "desk/board/desk.html", context)


@require_safe
def desk_cards(request: StaffRequest) -> HttpResponse:
    drawing = draw_cards(request, _ids(request))
    _log_look(request, drawing.patient_ids)
    return HttpResponse(drawing.html)


@require_safe
def wall(request: StaffRequest) -> HttpResponse:
    return render(
        request, "desk/wall/wall.html", _board(request) | _warnings(request, of_escalation=False)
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
    warnings = _warnings(request, of_escalation="escalation" in request.GET)
    found = warnings["health"]
    return JsonResponse(
        summarise(scope_of_desk(request))
        | {
            "narrowed": narrowing_of(request) is not None,
            "cannot_store": bool(found.cannot_store or found.kept_calls),
            "worker_is_down": found.worker_is_down,
            "faults": _faults(found),
            "warnings": render_to_string("desk/live/warnings.html", warnings, request),
            "now": timezone.now(),
        }
    )


def _board(request: StaffRequest) -> dict[str, Any]:
    groups = cards.whole_board(scope_of_desk(request))
    is_calm = not any(group.cards for group in groups)
    return {"groups": groups, "is_calm": is_calm, "blanks": cards.blanks()}


def _warnings(request: StaffRequest, *, of_escalation: bool) -> dict[str, Any]:
    wards = names_shown(request)
    return {
        "wards_shown": wards,
        "has_empty_scope": wards == [],
        "health": replace(health.latest(), worker_is_down=not worker_is_alive()),
        "has_no_steps": of_escalation and not has_steps(),
        "failures": failed_deliveries(request.user)[:FAILURES_SHOWN] if of_escalation else [],
    }


def _faults(found: health.Health) -> list[str]:
    """What is to sound. Each is a key, so that a new one ends a mute."""
    faults = {
        "storage": found.cannot_store,
        f"kept-{found.kept_calls}": found.kept_calls,
        "worker": found.worker_is_down,
        "set-aside": found.set_aside,
        "pages": found.pages_are_blocked,
        **{f"listener-{each.key}": each.brings_calls for each in found.listeners_down},
    }
    return [key for key, is_there in faults.items() if is_there]


def _ids(request: StaffRequest) -> list[int]:
    asked = request.GET.get("ids", "").split(",")[:MOST_CARDS_AT_ONCE]
    return [int(pk) for pk in asked if pk.isdecimal() and len(pk) <= 18]


def _log_look(request: StaffRequest, patient_ids: list[int | None]) -> None:
    access_log.record_urgent_look(request.user, patient_ids, "the desk")
