"""A member of staff chooses their language. It follows them to any desk."""

from django.conf import settings
from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import redirect
from django.utils.translation import gettext as _
from django.views.decorators.http import require_POST

from accounts.guards import StaffRequest


@require_POST
def choose_language(request: StaffRequest) -> HttpResponse:
    code = request.POST.get("language", "")
    if code and code not in dict(settings.LANGUAGES):
        messages.error(request, _("MAS does not have that language. Choose one from the list."))
    else:
        request.user.language = code
        request.user.save(update_fields=["language"])
    return redirect("account")
