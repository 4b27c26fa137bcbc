"""What a screen must say is wrong with MAS itself."""

from dataclasses import replace
from typing import Any

from accounts.guards import StaffRequest
from escalation.deliveries import failed_deliveries
from escalation.schedule import has_steps
from monitoring.uptime import worker_is_alive
from operations import health
from operations.health.faults import faults_in
from pages.desk.board.cache import shared
from pages.desk.board.ward_filter import names_shown, scope_of_desk
from patients.models import Patient

FAILURES_SHOWN = 3


def warnings_for(request: StaffRequest, *, of_escalation: bool) -> dict[str, Any]:
    wards = names_shown(request)
    disputed = Patient.objects.exclude(disputed_ward="")
    is_alive, are_steps, has_failures, are_disputes = shared(
        lambda: (worker_is_alive(), has_steps(), failed_deliveries().exists(), disputed.exists()),
        depends_on="worker",
    )
    shows_failures = of_escalation and has_failures
    failures = failed_deliveries(request.user)[:FAILURES_SHOWN] if shows_failures else []
    found = replace(health.latest(), worker_is_down=not is_alive)
    faults = faults_in(found)
    # Each of these follows from a warning that is shown, and that says more.
    is_implied = {"worker": found.cannot_store, "pages": failures}
    return {
        "wards_shown": wards,
        "has_empty_scope": wards == [],
        "health": found,
        "faults": [fault for fault in faults if not is_implied.get(fault.key)],
        "sounds": [fault.sound for fault in faults if fault.sound],
        "has_no_steps": of_escalation and not are_steps,
        "failures": failures,
        "disputed_beds": disputed.within(scope_of_desk(request)).count() if are_disputes else 0,
    }
