"""/healthz and /readyz. Anyone may ask, so a reply names a cause and nothing else."""

from django.http import HttpRequest, JsonResponse
from django.views.decorators.http import require_safe

from database.limits import allowance
from operations import health
from operations.health import Health


@require_safe
def healthz(request: HttpRequest) -> JsonResponse:
    """For monitoring: everything works."""
    return _reply(_health().problem)


@require_safe
def readyz(request: HttpRequest) -> JsonResponse:
    """For a load balancer: this node can store an alert."""
    return _reply(_health().cannot_store)


def _health() -> Health:
    # A probe that has queued behind others has no time left to prove anything, and they just did.
    return health.check() if allowance() >= 1 else health.latest()


def _reply(cause: str) -> JsonResponse:
    if not cause:
        return JsonResponse({"status": "ok"})
    return JsonResponse(
        {"status": "unavailable", "detail": cause}, status=503, headers={"Retry-After": "2"}
    )
