from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.template.loader import render_to_string
from django.views.decorators.cache import never_cache
from django.views.decorators.csrf import csrf_exempt
from django.views.decorators.http import require_http_methods

from accounts import access_log
from accounts.models import Access
from escalation import answers
from escalation.links import find_summons
from escalation.models import Summons
from pages.responder.page import ResponderPage
from tracks.rules import ActionRefused

RELOAD_SECONDS = 20


# The code is the only credential, so a CSRF token would add nothing but a need for cookies.
@csrf_exempt
@never_cache
@require_http_methods(["GET", "HEAD", "POST"])
def go(request: HttpRequest, code: str) -> HttpResponse:
    summons = find_summons(code)
    if summons is None:
        return _reply("unknown", {}, 404)
    if request.method != "POST":
        return _show(summons)
    state = request.POST.get("answer", "")
    if state not in answers.ANSWERS:
        return _show(summons, 400)
    try:
        answers.answer(summons, state)
    except ActionRefused:
        summons.track.refresh_from_db()
        return _reply("over", {"is_open": summons.track.is_open, "came_late": True})
    return redirect("go", code)


def _show(summons: Summons, status: int = 200) -> HttpResponse:
    track, responder = summons.track, summons.responder
    if not track.is_open or responder.removed_at:
        return _reply("over", {"is_open": track.is_open})
    page = ResponderPage(summons)
    if page.shows_record:
        where = f"{Access.BY_LINK} {responder.pk}, alert {track.pk}: {responder.public_name}"
        access_log.record_urgent_look(responder.user, [track.patient_id], where[:100])
    response = _reply("call", {"page": page, "track": track, "was_unread": status == 400}, status)
    response["Refresh"] = RELOAD_SECONDS
    return response


def _reply(name: str, context: dict[str, object], status: int = 200) -> HttpResponse:
    # Without the request: whoever is logged in on this phone makes no difference.
    response = HttpResponse(render_to_string(f"responding/{name}.html", context), status=status)
    response["Referrer-Policy"] = "no-referrer"
    response["X-Robots-Tag"] = "noindex"
    return response
