"""Merging two records by hand: find the other, compare them, and choose the one to keep."""

from django.contrib import messages
from django.http import Http404, HttpResponse
from django.shortcuts import redirect, render
from django.utils.translation import gettext as _
from django.views.decorators.http import require_POST

from accounts.guards import StaffRequest
from pages.desk.records.comparison import compare
from pages.desk.records.patients import editable_patient, form_methods, log_view, visible
from patients.models import Patient
from patients.search import find_patients
from tracks import merge
from tracks.callers import id_in
from tracks.rules import ActionRefused

CANDIDATES_SHOWN = 10


@form_methods
def merge_records(request: StaffRequest, pk: int) -> HttpResponse:
    patient = editable_patient(pk, request.user)
    if "other" not in request.GET:
        return _search(request, patient)
    pair = [patient, _other(request)]
    if request.method == "POST" and request.POST.get("keep") in [str(each.pk) for each in pair]:
        survivor, other = pair if request.POST["keep"] == str(pk) else pair[::-1]
        try:
            if merge.merge_patients(survivor, other, by=request.user):
                messages.success(request, _("The records are merged."))
        except ActionRefused as refusal:
            messages.warning(request, str(refusal))
        else:
            return redirect(survivor)
    log_view(request, pair, "merge")
    context = {"patient": patient, "pair": pair, "rows": compare(pair)}
    return render(request, "records/merge.html", context)


@require_POST
def cancel(request: StaffRequest, pk: int) -> HttpResponse:
    patient = visible(request, pk)
    merge.cancel_merge(patient, by=request.user)
    return redirect(patient)


def _search(request: StaffRequest, patient: Patient) -> HttpResponse:
    search = request.GET.get("search", "").strip()[:200] or patient.name
    candidates = [
        candidate
        for archived in (False, True)
        for candidate in find_patients(search, archived=archived, visible_to=request.user)
        .filter(merged_into=None)
        .exclude(pk=patient.pk)[:CANDIDATES_SHOWN]
    ]
    log_view(request, [patient, *candidates], "merge")
    context = {"patient": patient, "search": search, "candidates": candidates}
    return render(request, "records/merge.html", context)


def _other(request: StaffRequest) -> Patient:
    if (pk := id_in(request.GET["other"])) is None:
        raise Http404
    return visible(request, pk, erased_at=None)
