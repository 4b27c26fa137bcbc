"""A responder turns Web Push on for the browser in their hand."""

from django.contrib import messages
from django.core.exceptions import ValidationError
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import redirect, render
from django.template.loader import render_to_string
from django.templatetags.static import static
from django.urls import reverse
from django.utils.translation import gettext as _
from django.views.decorators.cache import cache_control
from django.views.decorators.http import require_safe

from accounts.guards import StaffRequest
from escalation import responders, roster, web_push
from escalation.models import Responder, ResponderQuerySet
from tracks.naming import id_in


def own_alerts(request: StaffRequest) -> HttpResponse:
    own = Responder.objects.current().filter(user=request.user)
    if request.method == "POST":
        try:
            _act(request, own)
        except ValidationError as refusal:
            messages.warning(request, refusal.messages[0])
        return redirect("own-alerts")
    lines = roster.lines_of(own)
    context = {
        "lines": lines,
        "phones": request.user.push_subscriptions.order_by("pk"),
        "public_key": responders.public_push_key() if lines else "",
    }
    return render(request, "desk/responders/own_alerts.html", context)


def _act(request: StaffRequest, own: ResponderQuerySet) -> None:
    sent, first = request.POST, own.first()
    if "remove" in sent:
        request.user.push_subscriptions.filter(pk=id_in(sent.get("remove", "")) or 0).delete()
    elif first is None:
        raise ValidationError(_("You are not a responder. An administrator can make you one."))
    elif "away" in sent:
        own.update(away=sent["away"] == "true")
    elif "test" in sent:
        responders.queue_test_for(first)
        messages.info(request, _("The test is on its way. Reload this page to see how it went."))
    else:
        subscription = web_push.read_subscription(sent.get("subscription", ""))
        replaced = sent.get("replaces", "")
        responders.subscribe(request.user, subscription, replaces=replaced)
        messages.success(request, _("Alerts are on for this phone. Send a test to make sure."))


@require_safe
@cache_control(no_cache=True)
def service_worker(request: HttpRequest) -> HttpResponse:
    script = render_to_string("desk/responders/worker.js")
    return HttpResponse(script, content_type="text/javascript")


@require_safe
def manifest(request: HttpRequest) -> HttpResponse:
    """An iPhone gives Web Push only to a page that has one, and is on the Home Screen."""
    described = {
        "name": _("MAS alerts"),
        **dict.fromkeys(("id", "start_url"), reverse("own-alerts")),
        "scope": "/",
        "display": "standalone",
        "icons": [{"src": static("phone/icon-512.png"), "sizes": "512x512", "type": "image/png"}],
    }
    return JsonResponse(described, content_type="application/manifest+json")
