"""Setting a patient's home position: by a pin, by its numbers, or from a device's fix."""

from copy import copy

from django import forms
from django.conf import settings
from django.contrib import messages
from django.db import transaction
from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from accounts.guards import StaffRequest
from pages.desk.records.patients import form_methods, log_view, unerased
from patients.models import Patient
from patients.records import save_patient
from tracks.place import HOME_METRES


class HomeForm(forms.ModelForm[Patient]):
    class Meta:
        model = Patient
        fields = ["home_latitude", "home_longitude"]
        labels = {
            "home_latitude": gettext_lazy("Latitude"),
            "home_longitude": gettext_lazy("Longitude"),
        }


@form_methods
def edit(request: StaffRequest, pk: int) -> HttpResponse:
    patient = unerased(pk, request.user)
    form = HomeForm(request.POST if request.method == "POST" else None, instance=copy(patient))
    if form.is_valid():
        with transaction.atomic():
            # As it is now, so that nothing else on it is put back.
            stored = Patient.objects.select_for_update(no_key=True).get(pk=pk)
            stored.home_latitude, stored.home_longitude = form.instance.home or (None, None)
            save_patient(stored, by=request.user)
        messages.success(request, _("The home position is saved."))
        return redirect(patient)
    log_view(request, [patient], "home position")
    located = patient.devices.exclude(located_at=None).exclude(accuracy__gt=HOME_METRES)
    context = {
        "patient": patient,
        "form": form,
        "devices": located.order_by("-located_at"),
        "tile_url": settings.MAS_TILE_URL,
    }
    return render(request, "records/home.html", context)
