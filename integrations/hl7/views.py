"""The page on which staff say whether a refused message is about the patient who has its number."""

from collections import defaultdict
from typing import NamedTuple

from django.contrib import messages
from django.db.models import QuerySet
from django.http import HttpResponse, HttpResponseBadRequest
from django.shortcuts import redirect, render
from django.utils.translation import gettext as _
from django.views.decorators.http import require_POST, require_safe

from accounts import access_log
from accounts.guards import StaffRequest
from integrations.hl7 import doubts
from integrations.hl7.models import Doubt
from patients.models import Patient, bed_on
from tracks.rules import ActionRefused

MOST_SHOWN = 50


class Question(NamedTuple):
    """One for each name, with the latest other bed that its messages gave."""

    doubt: Doubt
    place: str
    is_disputed: bool
    merges: bool


@require_safe
def list_doubts(request: StaffRequest) -> HttpResponse:
    people: dict[object, list[Doubt]] = defaultdict(list)
    for doubt in _visible(request):
        people[doubt.patient_id, doubt.name, doubt.date_of_birth].append(doubt)
    questions = sorted(map(_question, people.values()), key=lambda each: not each.is_disputed)
    shown = questions[:MOST_SHOWN]
    seen = [each.doubt.patient_id for each in shown]
    access_log.record(request.user, access_log.Action.VIEWED, seen, doubts.PLACE_IN_THE_LOG)
    return render(request, "hl7/doubts.html", {"rows": shown, "has_more": shown != questions})


def _question(same: list[Doubt]) -> Question:
    doubt = max(same, key=lambda each: (each.is_elsewhere, each.pk))
    is_disputed = doubts.is_disputed(doubt.patient, doubt)
    merges = any(each.is_merge for each in same)
    return Question(doubt, bed_on(doubt.ward, doubt.bed), is_disputed, merges)


@require_POST
def settle(request: StaffRequest, pk: int) -> HttpResponse:
    if (answer := request.POST.get("answer")) not in {"same", "other"}:
        return HttpResponseBadRequest()
    try:
        if (doubt := _visible(request).filter(pk=pk).first()) is None:
            raise ActionRefused(doubts.already_settled())
        if answer == "other":
            doubts.settle_as_someone_else(doubt, by=request.user)
            done = _("The record is unchanged. Tell admissions that they used the wrong number.")
            messages.success(request, done)
        else:
            _accept(request, doubt)
    except ActionRefused as refusal:
        messages.warning(request, str(refusal))
    return redirect("doubts")


def _accept(request: StaffRequest, doubt: Doubt) -> None:
    if not doubts.settle_as_same_person(doubt, by=request.user):
        lost = _("MAS no longer has the whole message. Ask admissions to send it again.")
        messages.warning(request, lost)
    patient = Patient.objects.get(pk=doubt.patient_id).survivor
    place = bed_on(str(patient.ward or ""), patient.bed) or _("No ward")
    done = _("Saved. The record says: %(name)s, %(place)s.")
    messages.success(request, done % {"name": patient.name, "place": place})


def _visible(request: StaffRequest) -> QuerySet[Doubt]:
    theirs = doubts.open_doubts().filter(patient__in=Patient.objects.visible_to(request.user))
    return theirs.select_related("patient__ward")
