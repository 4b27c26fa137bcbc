from django.contrib import admin
from django.http import HttpResponse
from django.shortcuts import render
from django.utils.translation import gettext as _
from django.views.decorators.http import require_safe

from accounts.guards import StaffRequest
from operations.doctor.results import examine, summary


@require_safe
def doctor(request: StaffRequest) -> HttpResponse:
    results = examine()
    context = {
        "title": _("Is MAS ready for real use?"),
        "summary": summary(results),
        "results": sorted(results, key=lambda result: result.has_passed),
    }
    return render(request, "admin/doctor.html", admin.site.each_context(request) | context)
