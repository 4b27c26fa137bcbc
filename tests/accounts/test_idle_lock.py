from datetime import timedelta

import pytest
from django.contrib.sessions.backends.db import SessionStore
from django.db import OperationalError

from tests.factories import PASSWORD
from tests.hashers import QuickHasher
from tests.queries import queries_of

PAGE = {"Accept": "text/html"}
BACKGROUND = [
    ("/", {"HX-Request": "true"}),
    ("/", {"Accept": "*/*"}),
    ("/", {"Sec-Fetch-Mode": "navigate", **PAGE}),
    ("/api/alerts", {}),
    ("/wall/", PAGE),
    ("/lock/state/", {}),
]


@pytest.fixture
def desk(client, administrator, time_machine):
    time_machine.move_to("2030-01-01", tick=False)
    client.force_login(administrator)
    client.wait = lambda **time: time_machine.shift(timedelta(**time))
    return client


@pytest.fixture
def locked(desk):
    desk.wait(minutes=15)
    return desk


def is_locked(client):
    return client.get("/lock/state/").json()["locked"]


def unlock(client, username="adam", password=PASSWORD):
    form = {"username": username, "password": password, "next": "/patients/"}
    return client.post("/unlock/", form, headers={"HX-Request": "true"})


@pytest.mark.parametrize("path", ["/", "/patients/", "/admin/", "/account/"])
def test_an_idle_page_leads_to_the_wall_with_a_way_to_unlock(locked, path):
    response = locked.get(path, follow=True)
    assert (response.request["PATH_INFO"], response.context["next"]) == ("/wall/", path)
    assert "This desk is locked" in response.text


def test_the_api_is_locked_too(locked):
    for response in (locked.get("/api/patients"), locked.post("/api/patients", {"name": "X"})):
        assert (response.status_code, response.json()["locked"]) == (403, True)


def test_a_live_page_is_sent_to_the_wall_and_later_back_to_itself(locked):
    headers = {"HX-Request": "true", "HX-Current-URL": "http://testserver/alerts/?kind=sos"}
    target = locked.get("/desk/cards/", headers=headers)["HX-Redirect"]
    assert target == "/wall/?next=%2Falerts%2F%3Fkind%3Dsos"


def test_a_locked_browser_can_still_call_for_help(locked, device):
    assert locked.get("/phone/").status_code == 200
    assert locked.post(f"/api/traccar?id={device.token}&alarm=sos").status_code == 200
    assert device.tracks.exists()


@pytest.mark.parametrize(("path", "headers"), BACKGROUND)
def test_what_a_page_fetches_by_itself_is_not_activity(desk, path, headers):
    desk.wait(minutes=10)
    assert desk.get(path, headers=headers).status_code == 200
    desk.wait(minutes=5)
    assert is_locked(desk)


@pytest.mark.parametrize(
    ("method", "path"), [("get", "/patients/"), ("post", "/lock/state/"), ("post", "/api/patients")]
)
def test_what_a_person_does_puts_off_the_lock_and_cannot_lift_it(desk, method, path):
    desk.wait(minutes=10)
    getattr(desk, method)(path, headers=PAGE)
    desk.wait(minutes=14)
    assert not is_locked(desk)
    desk.wait(minutes=1)
    getattr(desk, method)(path, headers=PAGE)
    assert is_locked(desk)


def test_the_lock_can_be_turned_off_and_still_be_set_by_hand(desk, settings):
    settings.MAS_IDLE_LOCK_SECONDS = 0
    desk.wait(days=7)
    assert not is_locked(desk)
    assert desk.post("/lock/").url == "/wall/?next=/"
    assert is_locked(desk)


def test_unlocking_needs_the_password_and_keeps_the_session(locked):
    session_key = locked.session.session_key
    assert "password is wrong" in unlock(locked, password="mistyped").text
    assert is_locked(locked)
    assert unlock(locked)["HX-Redirect"] == "/patients/"
    assert not is_locked(locked)
    assert locked.session.session_key == session_key


def test_unlocking_survives_an_upgrade_of_the_password_hash(locked, monkeypatch):
    monkeypatch.setattr(QuickHasher, "iterations", 2)
    unlock(locked)
    assert locked.get("/account/").status_code == 200


def test_failed_unlocks_are_slowed_without_leaving_the_wall(locked):
    for _ in range(5):
        unlock(locked, password="mistyped")
    response = unlock(locked)
    assert (response.status_code, "<html" in response.text) == (200, False)
    assert "Too many failed attempts" in response.text


def test_a_colleague_takes_over_a_locked_desk_as_themselves(locked, operator):
    unlock(locked, "olga")
    assert locked.get("/account/").context["user"] == operator


def test_the_wall_stays_logged_in_for_as_long_as_it_is_on(desk):
    for _ in range(10):
        desk.wait(days=20)
        response = desk.get("/wall/status/")
        assert response.status_code == 200
        assert response.cookies["sessionid"]["max-age"] == 30 * 24 * 3600
    desk.wait(days=31)
    assert desk.get("/wall/").url.startswith("/login/")


def test_a_fetch_writes_nothing(desk):
    desk.wait(minutes=10)
    statements = queries_of(lambda: desk.get("/lock/state/"))
    assert {statement.split()[0] for statement in statements} == {"SELECT"}


def test_the_wall_works_while_its_session_cannot_be_renewed(desk, monkeypatch):
    def full_disk(*args, **kwargs):
        raise OperationalError("database or disk is full")

    desk.wait(days=1)
    monkeypatch.setattr(SessionStore, "save", full_disk)
    assert desk.get("/wall/").status_code == 200
