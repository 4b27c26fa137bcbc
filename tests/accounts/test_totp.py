from base64 import b32decode

import pytest
from django.test import Client
from django_otp.oath import totp as code_of

from tests.factories import PASSWORD

ENROL = "/account/authenticator/"


@pytest.fixture
def enrol(time_machine):
    """Sets up an app through the page. Gives a function for its next code."""
    time_machine.move_to("2030-01-01", tick=False)

    def enrol(client):
        key = b32decode(client.get(ENROL).context["key"].replace(" ", ""))

        def next_code():
            time_machine.shift(30)
            return f"{code_of(key):06}"

        assert (
            "wrong or already used" in client.post(ENROL, {"code": "x", "password": PASSWORD}).text
        )
        assert client.post(ENROL, {"code": next_code(), "password": PASSWORD}).url == "/account/"
        return next_code

    return enrol


@pytest.fixture
def next_code(enrol, client, administrator):
    client.force_login(administrator)
    return enrol(client)


def log_in(client, path="/login/", **form):
    client.post(path, {"username": "adam", "password": PASSWORD, **form})
    return client.get("/api/patients").status_code == 200


@pytest.mark.parametrize("path", ["/login/", "/admin/login/"])
def test_logging_in_needs_a_code_that_works_once(next_code, path):
    assert not log_in(Client(), path)
    code = next_code()
    assert log_in(Client(), path, code=f"{code[:3]} {code[3:]}")
    assert not log_in(Client(), path, code=code)


def test_after_a_wrong_code_even_the_right_one_must_wait(next_code):
    code = next_code()
    assert not log_in(Client(), code="wrong")
    assert not log_in(Client(), code=code)
    assert log_in(Client(), code=next_code())


def test_unlocking_ones_own_desk_needs_no_code(next_code, client):
    client.post("/lock/")
    assert log_in(client, "/unlock/")


def test_taking_over_a_colleagues_desk_needs_a_code(next_code, operator):
    desk = Client()
    desk.force_login(operator)
    desk.post("/lock/")
    assert not log_in(desk, "/unlock/")
    assert log_in(desk, "/unlock/", code=next_code())


def test_sessions_from_before_the_app_lock_until_they_give_a_code(enrol, client, administrator):
    earlier = Client()
    for browser in (earlier, client):
        browser.force_login(administrator)
    next_code = enrol(client)
    assert earlier.get("/").url.startswith("/wall/")
    assert not log_in(earlier, "/unlock/")
    assert log_in(earlier, "/unlock/", code=next_code())


def test_whoever_must_have_one_can_only_set_it_up_or_watch_the_wall(enrol, client, administrator):
    administrator.totp_required = True
    administrator.save()
    assert not log_in(client)
    for path in ["/", "/admin/", "/account/tokens/new/"]:
        assert client.get(path).url == ENROL
    assert client.get("/wall/").status_code == 200
    enrol(client)
    assert client.get("/admin/").status_code == 200
    assert client.post(ENROL + "remove/", {"password": PASSWORD}).status_code == 403


def test_giving_it_up_needs_the_password(next_code, client):
    client.post(ENROL + "remove/", {"password": "mistyped"})
    assert not log_in(Client())
    client.post(ENROL + "remove/", {"password": PASSWORD})
    assert log_in(Client())


def test_an_administrator_resets_and_requires_it(next_code, client, administrator):
    def act(action):
        form = {"action": action, "_selected_action": administrator.pk}
        client.post("/admin/accounts/user/", form)

    act("reset_authenticator")
    assert log_in(Client())
    act("require_authenticator")
    assert not log_in(Client(), code=next_code())
