from django.db.models import Q
from django.http import HttpResponse
from django.shortcuts import render
from django.views.decorators.http import require_safe

from accounts import access_log
from accounts.guards import StaffRequest
from integrations.sms.models import ListedText
from patients.models import Patient

SHOWN = 200


@require_safe
def listed_texts(request: StaffRequest) -> HttpResponse:
    visible = Q(patient=None) | Q(patient__in=Patient.objects.visible_to(request.user))
    latest = ListedText.objects.filter(visible).select_related("patient").order_by("-id")
    texts = list(latest[:SHOWN])
    shown = {text.patient_id for text in texts}
    access_log.record(request.user, access_log.Action.VIEWED, shown, "texts")
    return render(request, "sms/texts.html", {"texts": texts, "most": SHOWN})
