from django.contrib import messages
from django.core.exceptions import ValidationError
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils import timezone
from django.utils.translation import gettext as _
from django.views.decorators.http import require_safe

from accounts.guards import StaffRequest
from escalation import duty, responders, roster, shifts
from patients.models import Patient, Ward
from tracks.naming import id_in


@require_safe
def on_duty(request: StaffRequest) -> HttpResponse:
    lines = roster.lines_of(duty.known_to(request.user).filter(patient=None))
    at_home = Patient.objects.filter(ward="", deleted_at=None)
    covers = roster.covers_of(lines, list(Ward.objects.all()), community=at_home.exists())
    rows = [(line, shifts.write_shifts(line.responder.shifts)) for line in lines]
    own = {*duty.working_with(request.user).values_list("pk", flat=True)}
    context = {"covers": covers, "rows": rows, "own": own, "now": timezone.now()}
    return render(request, "desk/responders/on_duty.html", context)


def set_away(request: StaffRequest, pk: int) -> HttpResponse:
    responder = get_object_or_404(duty.working_with(request.user), pk=pk)
    # A GET comes from logging in after a form was sent.
    if request.method == "POST":
        responder.away = request.POST.get("away") == "true"
        responder.save(update_fields=["away"])
    return redirect("on-duty")


def keyholders(request: StaffRequest, pk: int) -> HttpResponse:
    patient = get_object_or_404(Patient.objects.visible_to(request.user), pk=pk)
    if contact_id := id_in(request.POST.get("contact_id", "")):
        contact = get_object_or_404(patient.contacts, pk=contact_id)
        try:
            responders.make_keyholder(contact, by=request.user)
        except ValidationError as refusal:
            messages.warning(request, refusal.messages[0])
        else:
            messages.success(request, _("%(name)s is a keyholder.") % {"name": contact})
    elif responder_id := id_in(request.POST.get("remove", "")):
        keyholder = get_object_or_404(patient.keyholders, pk=responder_id)
        responders.remove_responder(keyholder, by=request.user)
        messages.success(request, _("%(name)s is no longer a keyholder.") % {"name": keyholder})
    return redirect(patient)
