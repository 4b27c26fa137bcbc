"""Pages to print: the card for the desk, and the leaflet for a wearer."""

from django.conf import settings
from django.http import HttpResponse
from django.shortcuts import render
from django.utils.translation import get_language
from django.views.decorators.http import require_safe

from accounts.guards import StaffRequest


@require_safe
def card(request: StaffRequest) -> HttpResponse:
    return render(request, "printouts/card.html", {"help_phone": _help_phone()})


@require_safe
def leaflet(request: StaffRequest) -> HttpResponse:
    """The leaflet is in the wearer's language, and the page around it in that of the staff."""
    asked = request.GET.get("in", "")
    language = asked if asked in dict(settings.LANGUAGES) else get_language()
    context = {"help_phone": _help_phone(), "leaflet_language": language}
    return render(request, "printouts/leaflet.html", context)


def _help_phone() -> str:
    """Never print the default number: the paper stays in use after the real one is set."""
    return settings.MAS_HELP_PHONE if settings.HELP_PHONE_IS_SET else ""
