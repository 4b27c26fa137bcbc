"""/healthz and /readyz. Anyone may ask, so a reply names a cause and nothing else."""

import logging

from django.core.cache import cache
from django.db import Error as DatabaseError
from django.db import transaction
from django.http import HttpRequest, JsonResponse
from django.views.decorators.http import require_safe

from api.models import Probe
from monitoring.uptime import worker_is_alive

logger = logging.getLogger(__name__)

# More pages than an alert takes on SQLite. PostgreSQL packs it to about an alert's size.
PADDING = " " * 32_000
# However often it is asked, a process writes no more often than this.
PROOF_SECONDS = 1


@require_safe
def healthz(request: HttpRequest) -> JsonResponse:
    """For monitoring: everything works."""
    cause = _against_storing()
    if not cause and not worker_is_alive():
        cause = (
            "No background worker is running, or its jobs are stuck or keep failing. "
            "Alerts are stored, but may not be escalated."
        )
    return _reply(cause)


@require_safe
def readyz(request: HttpRequest) -> JsonResponse:
    """For a load balancer: this node can store an alert."""
    return _reply(_against_storing())


def _against_storing() -> str:
    cause = "The database cannot be reached, or is not set up."
    try:
        Probe.objects.exists()
        cause = "The database cannot be written to: it is full, read-only or locked."
        cache.get_or_set("can-store", _write, PROOF_SECONDS)
    except DatabaseError as error:
        logger.error("%s %s", cause, str(error).partition("\n")[0])
        return cause
    return ""


@transaction.atomic
def _write() -> bool:
    # A new row, and committed: an update or a rollback would succeed on a full disk.
    probe = Probe.objects.create(padding=PADDING)
    Probe.objects.filter(pk__lt=probe.pk).delete()
    return True


def _reply(cause: str) -> JsonResponse:
    if not cause:
        return JsonResponse({"status": "ok"})
    return JsonResponse(
        {"status": "unavailable", "detail": cause}, status=503, headers={"Retry-After": "2"}
    )
