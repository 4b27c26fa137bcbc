from django.contrib import messages
from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.translation import gettext as _
from django.views.decorators.http import require_safe
from rest_framework.exceptions import ValidationError

from accounts import access_log
from accounts.guards import StaffRequest
from escalation.actions import ACTIONS
from pages.desk.alert.forms import Refusal
from pages.desk.alert.page import AlertPage
from pages.desk.alert_status import why_here
from tracks.models import Track
from tracks.rules import ActionRefused, InvalidChoice
from tracks.visibility import is_glimpse


@require_safe
def alert(request: StaffRequest, pk: int) -> HttpResponse:
    return _show(request, pk)


def act(request: StaffRequest, pk: int, action: str) -> HttpResponse:
    if action not in ACTIONS:
        raise Http404
    # A GET comes from logging in after a form was sent, and only shows the alert.
    if request.method == "POST" and (refusal := _perform(request, pk, action)):
        return _show(request, pk, refusal)
    if request.headers.get("X-Requested-With") == "fetch":
        return HttpResponse(status=204)
    if (
        request.user.sees_everything
        or Track.objects.visible_to(request.user).filter(pk=pk).exists()
    ):
        return redirect("alert", pk)
    if request.method != "POST":
        raise Http404
    messages.success(request, _("The alert is now with that patient's own ward."))
    return redirect("desk")


def _perform(request: StaffRequest, pk: int, action: str) -> Refusal | None:
    try:
        ACTIONS[action].perform(pk, request.POST, by=request.user)
    except Track.DoesNotExist:
        raise Http404 from None
    except ActionRefused as refused:
        return Refusal(action, request.POST, 409, message=str(refused))
    except InvalidChoice as invalid:
        return Refusal(action, request.POST, 400, errors={invalid.field: str(invalid)})
    except ValidationError as invalid:
        details = invalid.detail if isinstance(invalid.detail, dict) else {}
        errors = {name: " ".join(map(str, messages)) for name, messages in details.items()}
        return Refusal(action, request.POST, 400, errors=errors)
    return None


def _show(request: StaffRequest, pk: int, refusal: Refusal | None = None) -> HttpResponse:
    tracks = Track.objects.visible_to(request.user).select_related(
        "patient", "device", "owner", "dispatch__ambulance"
    )
    track = get_object_or_404(tracks.prefetch_related("calls"), pk=pk)
    page = AlertPage(track, request.user, search=request.GET.get("search", "").strip()[:200])
    shown, where = [track.patient_id, *(patient.pk for patient in page.candidates)], f"alert {pk}"
    if track.is_open:
        access_log.record_urgent_look(request.user, shown, where)
    else:
        access_log.record(request.user, access_log.Action.VIEWED, shown, where)
    context = {"page": page, "track": track, "patient": track.patient, "refusal": refusal}
    status = refusal.status if refusal else 200
    if is_glimpse(track, request.user):
        context["why_here"] = why_here(track)
        return render(request, "desk/alert/glimpse.html", context, status=status)
    return render(request, "desk/alert/alert.html", context, status=status)
