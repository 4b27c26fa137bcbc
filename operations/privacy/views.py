from django import forms
from django.contrib import admin, messages
from django.core.exceptions import ValidationError
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from accounts import access_log
from accounts.guards import StaffRequest
from operations.privacy.erasure import erase_patient
from patients.models import Patient
from patients.text import words
from tracks.rules import ActionRefused


class EraseForm(forms.Form):
    name = forms.CharField(
        label=gettext_lazy("To confirm, type the patient's name"),
        widget=forms.TextInput({"autocomplete": "off", "class": "vTextField"}),
    )

    def clean_name(self) -> str:
        name = self.cleaned_data["name"]
        if words(name) != words(self.initial["expected"]):
            raise ValidationError(_("That is not this patient's name."))
        return name


def erase(request: StaffRequest, pk: int) -> HttpResponse:
    patient = get_object_or_404(Patient, pk=pk, erased_at=None).survivor
    pk = patient.pk
    data = request.POST if request.method == "POST" else None
    form = EraseForm(data, initial={"expected": patient.name})
    if form.is_valid():
        try:
            erase_patient(patient, by=request.user)
        except ActionRefused as refusal:
            form.add_error(None, str(refusal))
        else:
            messages.success(request, _("Patient %(id)s is erased.") % {"id": pk})
            return redirect("admin:index")
    access_log.record(request.user, access_log.Action.VIEWED, [pk], "erase")
    context = {"title": _("Erase a patient for good"), "patient": patient, "form": form}
    return render(request, "admin/erase_patient.html", admin.site.each_context(request) | context)
