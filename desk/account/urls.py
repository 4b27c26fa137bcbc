from django.contrib.auth.views import LogoutView
from django.urls import path
from django.views.generic import RedirectView

from accounts.guards import viewer_required
from desk.account import logins, views

urlpatterns = [
    path("login/", logins.Login.as_view(), name="login"),
    path("logout/", LogoutView.as_view(), name="logout"),
    path("lock/", logins.lock, name="lock"),
    path("lock/state/", logins.lock_state, name="lock-state"),
    path("unlock/", viewer_required(logins.Unlock.as_view()), name="unlock"),
    path("account/", views.account, name="account"),
    path("account/password/", views.change_password, name="change-password"),
    path("account/tokens/new/", views.new_token, name="new-token"),
    path("account/tokens/<int:pk>/revoke/", views.revoke_token, name="revoke-token"),
    path("account/authenticator/", views.add_authenticator, name="add-authenticator"),
    path("account/authenticator/remove/", views.remove_authenticator, name="remove-authenticator"),
    # These hide the admin's own, so that there is one way to do each.
    path("admin/login/", logins.AdminLogin.as_view()),
    path(
        "admin/password_change/",
        viewer_required(RedirectView.as_view(pattern_name="change-password")),
    ),
]
