"""Logging in and out, and locking and unlocking a screen."""

from typing import Any

from django.contrib.auth import HASH_SESSION_KEY, get_user, login, user_logged_in
from django.contrib.auth.views import LoginView, LogoutView
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse, HttpResponseRedirect, JsonResponse
from django.shortcuts import redirect
from django.utils.translation import gettext as _
from django.views.decorators.http import require_http_methods, require_POST
from django_htmx.http import HttpResponseClientRedirect

from accounts import idle_lock, lockout, totp
from accounts.guards import StaffRequest
from accounts.models import User
from accounts.sessions import BACKEND, left_screen
from pages.desk.account.forms import LoginForm, UnlockForm
from tracks.models import Track
from web.locked_sessions import WALL


def _log_in(request: HttpRequest, user: User) -> None:
    before = get_user(request)
    login(request, user, backend=BACKEND)
    if isinstance(before, User) and before != user:
        left_screen.send(User, user=before)


def unlock_or_log_in(request: HttpRequest, user: User) -> None:
    """Unlock this screen if it is theirs, and otherwise log them in on it."""
    if user != request.user:
        _log_in(request, user)
        return
    # A full login would renew the CSRF token, which would break the forms in other tabs.
    user_logged_in.send(User, request=request, user=user)
    # Checking a password may have stored it again, with a stronger hash.
    request.session[HASH_SESSION_KEY] = user.get_session_auth_hash()


class Login(LoginView):
    form_class = LoginForm
    template_name = "account/login.html"

    def get(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        # This page sounds no alarms, so send anyone who is logged in onwards.
        target = self.get_success_url()
        if request.user.is_authenticated and not target.startswith(request.path):
            return HttpResponseRedirect(target)
        return super().get(request, *args, **kwargs)

    def form_valid(self, form: Any) -> HttpResponse:
        user = form.get_user()
        gave_code = user.totp_since and form.needs_code(user)
        response = self.let_in(user)
        if gave_code:
            totp.note_code_given(self.request.session)
        lockout.remember_browser(self.request, response, user.username)
        return response

    def form_invalid(self, form: Any) -> HttpResponse:
        response = super().form_invalid(form)
        # htmx would not show the reply to a 429.
        if form.retry_after and "HX-Request" not in self.request.headers:
            response.status_code, response["Retry-After"] = 429, form.retry_after
        return response

    def let_in(self, user: User) -> HttpResponse:
        _log_in(self.request, user)
        return HttpResponseRedirect(self.get_success_url())


class AdminLogin(Login):
    """Replaces the admin's own login, which would not ask for an authenticator's code."""

    next_page = "/admin/"

    def get(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        if isinstance(request.user, User) and not request.user.is_administrator:
            raise PermissionDenied(_("Only administrators can do this."))
        return super().get(request, *args, **kwargs)


class Unlock(Login):
    """The form on the wall. It posts by htmx, so that a wrong password leaves the wall sounding."""

    form_class = UnlockForm
    http_method_names = ["post"]

    def get_template_names(self) -> list[str]:
        by_htmx = "HX-Request" in self.request.headers
        return ["account/unlock_form.html"] if by_htmx else super().get_template_names()

    def let_in(self, user: User) -> HttpResponse:
        unlock_or_log_in(self.request, user)
        by_htmx = "HX-Request" in self.request.headers
        return (HttpResponseClientRedirect if by_htmx else redirect)(self.get_success_url())


class Logout(LogoutView):
    """If the form sends `ask`, a user with open alerts is first offered a hand-over.

    Without `ask`, and on a locked screen, they are logged out at once.
    """

    def post(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        user = get_user(request)
        if not isinstance(user, User):
            return super().post(request, *args, **kwargs)
        is_confined = idle_lock.is_locked(request.session, user) or totp.must_enrol(user)
        may_ask = "ask" in request.POST and user.can_operate and not is_confined
        if may_ask and Track.objects.open().filter(owner=user).exists():
            return redirect("hand-over")
        response = super().post(request, *args, **kwargs)
        left_screen.send(User, user=user)
        return response


@require_POST
def lock(request: StaffRequest) -> HttpResponse:
    idle_lock.lock(request.session)
    return redirect(f"{WALL}?next=/")


@require_http_methods(["GET", "POST"])
def lock_state(request: StaffRequest) -> HttpResponse:
    """When the screen will lock. A POST says that someone has used the page."""
    locked = idle_lock.is_locked(request.session, request.user)
    if request.method == "POST" and not locked:
        idle_lock.keep_alive(request.session, active=True)
    return JsonResponse({"locked": locked, "seconds_left": idle_lock.seconds_left(request.session)})
