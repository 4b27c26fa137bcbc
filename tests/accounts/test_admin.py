import pytest
from django.test import Client

from accounts.models import Role, User
from accounts.sessions import Credential, still_valid
from tests.factories import PASSWORD, client_for, make_user

USERS = "/admin/accounts/user/"
NEW_PASSWORD = {"password1": "another made-up one", "password2": "another made-up one"}


@pytest.fixture
def admin(client, administrator):
    client.force_login(administrator)
    return client


@pytest.fixture
def desk(operator):
    desk = Client()
    desk.force_login(operator)
    return desk


def edit(admin, user, **changes):
    form = {"username": user.username, "role": user.role, "is_active": True, **changes}
    return admin.post(f"{USERS}{user.pk}/change/", form)


def logs_in(username, password=PASSWORD):
    return Client().post("/login/", {"username": username, "password": password}).status_code == 302


def test_a_new_user_needs_a_good_password(admin):
    form = {"username": "nina", "role": Role.OPERATOR}
    weak = dict.fromkeys(NEW_PASSWORD, "password1234")
    assert "too common" in admin.post(f"{USERS}add/", form | weak).text
    admin.post(f"{USERS}add/", form | NEW_PASSWORD)
    assert User.objects.get(username="nina").can_operate
    assert logs_in("nina", NEW_PASSWORD["password1"])


def test_disabling_ends_sessions_tokens_and_streams_for_good(admin, operator, desk):
    script = client_for(operator)
    streams = {
        Credential(operator.pk, token_id=operator.tokens.get().pk),
        Credential(operator.pk, session_key=desk.session.session_key),
    }
    assert still_valid(streams) == streams
    edit(admin, operator, is_active=False)
    assert not logs_in("olga")
    edit(admin, operator, is_active=True)
    assert still_valid(streams) == set()
    assert desk.get("/api/alerts").status_code == script.get("/api/alerts").status_code == 401
    assert logs_in("olga")


@pytest.mark.parametrize("change", [{"is_active": False}, {"role": Role.OPERATOR}])
def test_the_last_administrator_stays(admin, administrator, change):
    make_user("gone", Role.ADMINISTRATOR, is_active=False)
    assert "last administrator" in edit(admin, administrator, **change).text
    make_user("second", Role.ADMINISTRATOR)
    assert edit(admin, administrator, **change).status_code == 302


def test_nobody_is_deleted_or_left_without_a_password(admin, administrator):
    assert admin.post(f"{USERS}{administrator.pk}/delete/", {"post": "yes"}).status_code == 403
    admin.post(f"{USERS}{administrator.pk}/password/", {"usable_password": "false"})
    assert logs_in("adam")


def test_a_reset_password_works_at_once_and_ends_the_old_sessions(admin, operator, desk):
    stream = Credential(operator.pk, session_key=desk.session.session_key)
    for _ in range(5):
        logs_in("olga", "forgotten")
    admin.post(f"{USERS}{operator.pk}/password/", NEW_PASSWORD)
    assert logs_in("olga", NEW_PASSWORD["password1"])
    assert not still_valid({stream})


def test_an_administrator_lifts_a_lockout_and_logs_someone_out(admin, operator, desk):
    for _ in range(5):
        logs_in("olga", "mistyped")
    assert not logs_in("olga")
    admin.post(USERS, {"action": "lift_lockout", "_selected_action": operator.pk})
    assert logs_in("olga")
    admin.post(USERS, {"action": "log_out", "_selected_action": operator.pk})
    assert desk.get("/api/alerts").status_code == 401


def test_an_administrator_revokes_anyones_token(admin, operator):
    script = client_for(operator)
    form = {"action": "revoke", "_selected_action": operator.tokens.get().pk}
    assert "Revoked: 1" in admin.post("/admin/accounts/token/", form, follow=True).text
    assert script.get("/api/alerts").status_code == 401
