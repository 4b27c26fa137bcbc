"""POST /api/alerts from a device: the hot path, and so a plain Django view."""

from collections.abc import Iterable
from typing import Any

from django.http import HttpRequest, HttpResponseBase, JsonResponse

from accounts.tokens import bearer_token
from patients.devices import find_device
from tracks import calls
from tracks.calls import HelpCall
from tracks.models import Track
from tracks.terms import Team
from web.lenient.reading import Reading


def take_call_for_help(
    request: HttpRequest, call: HelpCall | None = None
) -> HttpResponseBase | None:
    """The reply to a device's alert, or None if this request is anything else."""
    device = find_device(bearer_token(request)) if request.method == "POST" else None
    if device is None:
        return None
    receipt = calls.take(call or Reading.of(request).call(), device)
    return JsonResponse(
        as_device_sees_it(receipt.track, receipt.warnings), status=201 if receipt.created else 200
    )


def as_device_sees_it(track: Track, warnings: Iterable[str] = ()) -> dict[str, Any]:
    """Nothing clinical, and nobody's name."""
    responder = _responder_state(track)
    dispatch = track.help if track.responded_at or responder else None
    is_as_well = dispatch is None or dispatch.team != Team.WARD
    return {
        "id": track.pk,
        "patient_id": track.patient_id,
        "kind": track.kind,
        "status": track.status_name,
        "count": track.count,
        "latitude": track.latitude,
        "longitude": track.longitude,
        "dispatch": dispatch and {"state": dispatch.state},
        "warnings": list(warnings),
        **({"responder": {"state": responder, "as_well": is_as_well}} if responder else {}),
    }


def _responder_state(track: Track) -> str:
    if track.responder_arrived_at:
        return "arrived"
    return "going" if track.responder_going_since and track.is_open else ""
