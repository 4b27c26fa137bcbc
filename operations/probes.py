"""/healthz and /readyz. Anyone may ask, so a reply names a cause and nothing else."""

from django.http import HttpRequest, JsonResponse
from django.views.decorators.http import require_safe

from monitoring.uptime import worker_is_alive
from operations.health import against_storing


@require_safe
def healthz(request: HttpRequest) -> JsonResponse:
    """For monitoring: everything works."""
    cause = against_storing()
    if not cause and not worker_is_alive():
        cause = (
            "No background worker is running, or its jobs are stuck or keep failing. "
            "Alerts are stored, but may not be escalated."
        )
    return _reply(cause)


@require_safe
def readyz(request: HttpRequest) -> JsonResponse:
    """For a load balancer: this node can store an alert."""
    return _reply(against_storing())


def _reply(cause: str) -> JsonResponse:
    if not cause:
        return JsonResponse({"status": "ok"})
    return JsonResponse(
        {"status": "unavailable", "detail": cause}, status=503, headers={"Retry-After": "2"}
    )
