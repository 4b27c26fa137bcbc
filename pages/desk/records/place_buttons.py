"""Buttons and sensors that belong to a place, such as a ward's bathroom."""

from copy import copy

from django.contrib import messages
from django.db import IntegrityError
from django.db.models import QuerySet
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.translation import gettext as _
from django.views.decorators.http import require_POST

from accounts.guards import StaffRequest
from pages.desk.records.device_kinds import PlaceButtonForm
from pages.desk.records.devices import identifier_was_taken
from pages.desk.records.patients import form_methods
from patients.devices import change_device, register_device
from patients.models import Device
from tracks.archiving import revoke_device
from web.integrations import place_kind


@form_methods
def edit(request: StaffRequest, device_id: int | None = None) -> HttpResponse:
    """With no id, the list and the form for a new one."""
    stored = None if device_id is None else get_object_or_404(_buttons(request), pk=device_id)
    kind = place_kind()
    typed = request.POST if request.method == "POST" else None
    form = PlaceButtonForm(typed, instance=copy(stored), kind=kind, user=request.user)
    if form.is_valid():
        try:
            if stored is None:
                new = register_device(form.instance, by=request.user)
                return redirect("test-device", new.device.pk)
            change_device(stored, form.cleaned_data, by=request.user)
        except IntegrityError:
            identifier_was_taken(form)
        else:
            messages.success(request, _("The device is saved."))
            return redirect("place-buttons")
    context = {"form": form, "kind": kind, "device": stored, "buttons": _buttons(request)}
    return render(request, "records/place_buttons.html", context)


@require_POST
def revoke(request: StaffRequest, device_id: int) -> HttpResponse:
    revoke_device(get_object_or_404(_buttons(request), pk=device_id), by=request.user)
    messages.success(request, _("The device is revoked."))
    return redirect("place-buttons")


def _buttons(request: StaffRequest) -> QuerySet[Device]:
    visible = Device.objects.visible_to(request.user).select_related("ward")
    buttons = visible.filter(patient=None, gateway=False, revoked_at=None)
    return buttons.order_by("ward__sort_key", "place")
