"""The way to the provider and back. An attempt waits in a cookie, so a stranger's costs no row."""

import json
import logging
import re
from typing import Any

from django.conf import settings
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseRedirect
from django.shortcuts import render
from django.urls import reverse
from django.utils.http import url_has_allowed_host_and_scheme
from django.utils.translation import gettext as _
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_GET

from accounts import totp
from pages.desk.account.logins import admit
from pages.desk.account.sign_on.refusals import SignOnRefused
from pages.desk.account.sign_on.staff import staff_for

logger = logging.getLogger(__name__)

ATTEMPT_SECONDS = 600
LONGEST_NEXT = 500


@never_cache
@require_GET
def start(request: HttpRequest) -> HttpResponse:
    provider, target = _provider(), request.GET.get("next", "")
    is_ours = len(target) <= LONGEST_NEXT and url_has_allowed_host_and_scheme(target, None)
    asked = {"next": target if is_ours else "/", "in_window": "window" in request.GET}
    try:
        url, attempt = provider.begin(_way_back())
    except SignOnRefused as refusal:
        return _refused(request, refusal, asked)
    response = HttpResponseRedirect(url)
    response.set_signed_cookie(
        _cookie(attempt["state"]),
        json.dumps(attempt | asked),
        max_age=ATTEMPT_SECONDS,
        path=reverse("sign-on"),
        secure=settings.SESSION_COOKIE_SECURE,
        httponly=True,
        samesite="Lax",
    )
    return response


@never_cache
@require_GET
def callback(request: HttpRequest) -> HttpResponse:
    provider, cookie = _provider(), _cookie(request.GET.get("state", ""))
    attempt = json.loads(request.get_signed_cookie(cookie, "", max_age=ATTEMPT_SECONDS) or "{}")
    try:
        code = _code(request, attempt)
        user = staff_for(provider.finish(_way_back(), code, attempt))
    except SignOnRefused as refusal:
        response = _refused(request, refusal, attempt)
    else:
        admit(request, user)
        # A second factor is the provider's business.
        totp.note_proof(request.session)
        if attempt["in_window"]:
            response = render(request, "account/signed_on.html", {"next": attempt["next"]})
        else:
            response = HttpResponseRedirect(attempt["next"])
    response.delete_cookie(cookie, path=reverse("sign-on"))
    return response


def _provider() -> Any:
    if not settings.MAS_OIDC_ISSUER:
        raise Http404
    # Here, so that an installation without sign-on does not load Authlib.
    from pages.desk.account.sign_on import provider

    return provider


def _code(request: HttpRequest, attempt: dict[str, Any]) -> str:
    if not attempt or attempt["state"] != request.GET["state"]:
        raise SignOnRefused(_("This login took too long, or began in another browser. Try again."))
    if not (code := request.GET.get("code")):
        error = re.sub(r"\W", "", request.GET.get("error", ""))[:50]
        logger.warning("The sign-on provider refused a login: %s", error)
        raise SignOnRefused(_("The hospital's login was cancelled, or did not let you in."))
    return code


def _cookie(state: str) -> str:
    """One for each attempt, because two tabs may each begin one."""
    return "sign_on_" + re.sub(r"[^A-Za-z0-9]", "", state)[:12]


def _way_back() -> str:
    return settings.MAS_BASE_URL + reverse("sign-on-callback")


def _refused(request: HttpRequest, refusal: SignOnRefused, asked: dict[str, Any]) -> HttpResponse:
    context = {
        "cause": refusal,
        "next": asked.get("next", "/"),
        "in_window": asked.get("in_window"),
    }
    return render(request, "account/sign_on_refused.html", context, status=refusal.status)
