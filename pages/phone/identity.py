"""How a phone gets its token, and learns whose it is."""

from functools import wraps
from typing import Any

from django.conf import settings
from django.http import HttpRequest, HttpResponseBase, JsonResponse
from django.views.decorators.cache import never_cache
from django.views.decorators.csrf import csrf_exempt
from django.views.decorators.http import require_POST, require_safe

from accounts.guards import View
from accounts.tokens import bearer_token
from patients.devices import find_device
from patients.models import Device
from patients.pairing import redeem_pairing
from tracks import wearer


# No cookie is read or set: the code is the whole credential.
@csrf_exempt
@require_POST
@never_cache
def pair(request: HttpRequest) -> JsonResponse:
    pairing = redeem_pairing(request.POST.get("code", ""))
    if pairing is None:
        return _refusal(400, "This pairing code is unknown, has been used or has expired.")
    return JsonResponse({"token": pairing.token, **_describe(pairing.device)})


def wearer_required(view: View) -> View:
    """A guard that gives its view the wearer's device."""

    @never_cache
    @wraps(view)
    def guarded(request: HttpRequest) -> HttpResponseBase:
        device = find_device(bearer_token(request))
        if device is None:
            refusal = _refusal(401, "This token is unknown, or has been revoked.")
            refusal["WWW-Authenticate"] = "Bearer"
            return refusal
        if device.patient is None:
            return _refusal(403, "A gateway has no wearer.")
        return view(request, device)

    return guarded


@require_safe
def me(request: HttpRequest, device: Device) -> JsonResponse:
    """Not a check-in: a phone asks this even while it is not watching."""
    return JsonResponse(_describe(device))


def _describe(device: Device) -> dict[str, Any]:
    """The wearer's name, and nothing clinical."""
    emergency = wearer.alerts_of(device).open().emergencies()
    return {
        "patient_id": device.patient_id,
        "name": str(device.patient),
        "check_in_seconds": device.check_in_seconds,
        "grace_seconds": settings.MAS_GRACE_SECONDS,
        "alert_id": emergency.values_list("pk", flat=True).first(),
    }


def _refusal(status: int, detail: str) -> JsonResponse:
    return JsonResponse({"detail": detail}, status=status)
