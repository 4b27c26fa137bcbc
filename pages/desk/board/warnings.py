"""What a screen must say is wrong with MAS itself."""

from dataclasses import replace
from typing import Any

from accounts.guards import StaffRequest
from escalation.deliveries import failed_deliveries
from escalation.schedule import has_steps
from monitoring.uptime import worker_is_alive
from operations import health
from pages.desk.board.cache import shared
from pages.desk.board.ward_filter import names_shown

FAILURES_SHOWN = 3


def warnings_for(request: StaffRequest, *, of_escalation: bool) -> dict[str, Any]:
    wards = names_shown(request)
    is_alive, are_steps, has_failures = shared(
        lambda: (worker_is_alive(), has_steps(), failed_deliveries().exists()), depends_on="worker"
    )
    shows_failures = of_escalation and has_failures
    return {
        "wards_shown": wards,
        "has_empty_scope": wards == [],
        "health": replace(health.latest(), worker_is_down=not is_alive),
        "has_no_steps": of_escalation and not are_steps,
        "failures": failed_deliveries(request.user)[:FAILURES_SHOWN] if shows_failures else [],
    }


def faults_in(found: health.Health) -> list[str]:
    """What is to sound. Each is a key, so that a new one ends a mute."""
    faults = {
        "storage": found.cannot_store,
        f"kept-{found.kept_calls}": found.kept_calls,
        "worker": found.worker_is_down,
        "overload": found.is_overloaded,
        "set-aside": found.set_aside,
        "pages": found.pages_are_blocked,
        **{f"listener-{each.key}": each.brings_calls for each in found.listeners_down},
    }
    return [key for key, is_there in faults.items() if is_there]
