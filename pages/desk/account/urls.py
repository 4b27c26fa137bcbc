from django.views.generic import RedirectView

from accounts.guards import viewer_required
from pages.desk.account import logins, views
from pages.desk.account.language import choose_language
from pages.desk.account.sign_on import views as sign_on
from web.routes import Threads, anyone, page

_SLOW_POST = {"POST": Threads.LOGINS}

urlpatterns = [
    page(
        "login/", logins.Login.as_view(), anyone, name="login", threads=_SLOW_POST, when_locked=True
    ),
    page(
        "login/oidc/",
        sign_on.start,
        anyone,
        name="sign-on",
        threads=Threads.SIGN_ON,
        when_locked=True,
    ),
    page(
        "login/oidc/callback/",
        sign_on.callback,
        anyone,
        name="sign-on-callback",
        threads=Threads.SIGN_ON,
        when_locked=True,
    ),
    page("logout/", logins.Logout.as_view(), anyone, name="logout", when_locked=True),
    page("lock/", logins.lock, viewer_required, name="lock", when_locked=True),
    page("lock/state/", logins.lock_state, viewer_required, name="lock-state", when_locked=True),
    page("unlock/", logins.Unlock.as_view(), viewer_required, name="unlock", when_locked=True),
    page("account/", views.account, viewer_required, name="account"),
    page("account/language/", choose_language, viewer_required, name="choose-language"),
    page("account/password/", views.change_password, viewer_required, name="change-password"),
    page("account/tokens/new/", views.new_token, viewer_required, name="new-token"),
    page(
        "account/tokens/<int:pk>/revoke/", views.revoke_token, viewer_required, name="revoke-token"
    ),
    page(
        "account/authenticator/", views.add_authenticator, viewer_required, name="add-authenticator"
    ),
    page(
        "account/authenticator/remove/",
        views.remove_authenticator,
        viewer_required,
        name="remove-authenticator",
    ),
    # These hide the admin's own, so that there is one way to do each.
    page("admin/login/", logins.AdminLogin.as_view(), anyone, threads=_SLOW_POST, when_locked=True),
    page("admin/logout/", logins.Logout.as_view(), anyone, when_locked=True),
    page(
        "admin/password_change/",
        RedirectView.as_view(pattern_name="change-password"),
        viewer_required,
    ),
]
