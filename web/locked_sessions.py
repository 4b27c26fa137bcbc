"""Confines a locked session to the wall.

A user who must first set up an authenticator is confined in the same way, but may also do that.
On every other route such a session has no user, so no view can forget to check. The view then asks
for a login, and that reply is replaced by a redirect to a page that still sounds alarms.
"""

import re
from urllib.parse import urlencode, urlsplit

from django.contrib.auth import SESSION_KEY, get_user
from django.contrib.auth.models import AnonymousUser
from django.http import HttpRequest, HttpResponseBase, HttpResponseRedirect, JsonResponse
from django.utils.functional import SimpleLazyObject
from django.utils.translation import gettext as _

from accounts import idle_lock, totp
from accounts.guards import is_from_script
from accounts.models import User
from web.languages import use_language_of
from web.routes import Handler, policy_of

WALL, ENROLMENT = "/wall/", "/account/authenticator/"
LOGIN_PAGE = re.compile(r"/(admin/)?login/")


def confine_locked_sessions(get_response: Handler) -> Handler:
    def middleware(request: HttpRequest) -> HttpResponseBase:
        visit = Visit(request)
        # Lazy, so that a page that needs no user works with the database down.
        request.user = SimpleLazyObject(visit.admit)  # type: ignore[assignment]
        return visit.finish(get_response(request))

    return middleware


class Visit:
    """One request: whether it gets its user, and what to answer if it does not."""

    def __init__(self, request: HttpRequest) -> None:
        self.request = request
        self.is_staff = self.is_locked = self.is_refused = False

    def admit(self) -> User | AnonymousUser:
        user = get_user(self.request)
        if not isinstance(user, User):
            return user
        use_language_of(user, self.request)
        path = self.request.path_info
        self.is_staff = True
        self.is_locked = idle_lock.is_locked(self.request.session, user)
        confined = self.is_locked or (totp.must_enrol(user) and path != ENROLMENT)
        self.is_refused = confined and not policy_of(path).when_locked
        return AnonymousUser() if self.is_refused else user

    def finish(self, response: HttpResponseBase) -> HttpResponseBase:
        if not (self.is_staff and SESSION_KEY in self.request.session):
            return response
        active = not self.is_locked and _is_activity(self.request)
        idle_lock.keep_alive(self.request.session, active=active)
        wants_login = response.status_code == 401 or LOGIN_PAGE.match(response.get("Location", ""))
        return self._refusal() if self.is_refused and wants_login else response

    def _refusal(self) -> HttpResponseBase:
        request, is_htmx = self.request, "HX-Request" in self.request.headers
        if self.is_locked:
            page = urlsplit(request.headers.get("HX-Current-URL") or request.get_full_path())
            back = page._replace(scheme="", netloc="").geturl()
            # The address that a form was posted to may not answer a GET.
            query = urlencode({"next": back if is_htmx or request.method == "GET" else "/"})
            target, detail = f"{WALL}?{query}", _("This screen is locked. Unlock it first.")
        else:
            target, detail = ENROLMENT, _("Set up your authenticator app first.")
        response: HttpResponseBase
        if _is_navigation(request):
            response = HttpResponseRedirect(target)
        else:
            response = JsonResponse({"detail": detail, "locked": True}, status=403)
            response["HX-Redirect"] = target
        response["Cache-Control"] = "no-store"
        return response


def _is_navigation(request: HttpRequest) -> bool:
    wants_page = _accepts_html(request) or not request.path_info.startswith("/api/")
    return wants_page and not is_from_script(request)


def _accepts_html(request: HttpRequest) -> bool:
    return "text/html" in request.headers.get("Accept", "")


def _is_activity(request: HttpRequest) -> bool:
    """Whether a person made this request, and not a page that keeps itself up to date."""
    if policy_of(request.path_info).when_locked:
        return False
    if request.method not in {"GET", "HEAD", "OPTIONS"}:
        return True
    if "Sec-Fetch-Mode" in request.headers:
        return "Sec-Fetch-User" in request.headers
    return _accepts_html(request) and not is_from_script(request)
