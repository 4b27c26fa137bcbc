"""Who gets which language."""

import re
from datetime import UTC, date, datetime

import pytest
from django.conf import settings as django_settings
from django.core.exceptions import ImproperlyConfigured
from django.template import Context, Template
from django.test import Client
from django.utils import translation

from mas.settings import languages
from tests.factories import make_user
from tracks.local_time import format_local
from web.languages import best_language


def language_of(response):
    return re.search(r'<html lang="([\w-]+)"', response.text)[1]


@pytest.fixture
def desk(db):
    client = Client()
    client.force_login(make_user("colleague"))
    return client


@pytest.mark.parametrize(
    ("header", "expected"),
    [
        ("de-AT,de;q=0.9,en;q=0.8", "de"),
        ("fr-FR, en;q=0.5, id;q=0.7", "id"),
        ("en-US", "en"),
        ("fr, *;q=0.5", "es"),
        ("de;q=0, fr", "es"),
        ("de;q=much,;;=,", "es"),
        ("", "es"),
    ],
)
def test_a_browser_gets_its_favourite_or_else_the_installation_language(settings, header, expected):
    settings.MAS_LANGUAGE = "es"
    assert best_language(header) == expected


@pytest.mark.parametrize("path", ["/phone/", "/go/unknown"])
def test_wearers_and_responders_pages_follow_the_browser_whoever_is_logged_in(desk, path):
    desk.post("/account/language/", {"language": "id"})
    response = desk.get(path, headers={"Accept-Language": "de"})
    assert language_of(response) == "de"
    assert "Accept-Language" in response["Vary"]
    assert translation.get_language() == "en"


def test_staff_get_the_installations_language_and_not_the_browsers(desk, settings):
    settings.MAS_LANGUAGE = "es"
    assert language_of(desk.get("/account/", headers={"Accept-Language": "de"})) == "es"


def test_a_choice_belongs_to_the_person_and_not_to_the_desk(db):
    nurse, desk, another_desk = make_user("nurse"), Client(), Client()
    desk.force_login(nurse)
    assert language_of(desk.post("/account/language/", {"language": "de"}, follow=True)) == "de"
    another_desk.force_login(nurse)
    assert language_of(another_desk.get("/account/")) == "de"
    desk.force_login(make_user("colleague"))
    assert language_of(desk.get("/account/")) == "en-GB"


def test_a_choice_can_be_taken_back_and_an_unknown_one_changes_nothing(desk):
    desk.post("/account/language/", {"language": "de"})
    assert language_of(desk.post("/account/language/", {"language": "xx"}, follow=True)) == "de"
    assert language_of(desk.post("/account/language/", {"language": ""}, follow=True)) == "en-GB"


def test_the_api_stays_in_english(desk, settings):
    settings.MAS_LANGUAGE = "es"
    desk.post("/account/language/", {"language": "de"})
    refused = desk.post("/api/patients", {}, headers={"Accept-Language": "id"})
    assert "This field is required." in refused.text
    assert "Send the header" in Client().get("/api/patients").text


def test_an_unknown_installation_language_is_refused(monkeypatch):
    monkeypatch.setenv("MAS_LANGUAGE", "german")
    with pytest.raises(ImproperlyConfigured, match="MAS_LANGUAGE must be one of en, de, es, id"):
        languages._installation_language()


@pytest.mark.parametrize("language", dict(django_settings.LANGUAGES))
def test_every_language_puts_the_day_first_and_keeps_the_decimal_point(language):
    page = Template(
        '{{ place }} {{ id }}|{{ day|date:"LONG_DAY" }}|{{ day|date:"SHORT_DAY" }}|{{ day }}'
    )
    with translation.override(language):
        numbers, *days = page.render(
            Context({"place": 51.5, "id": 12345, "day": date(2026, 3, 9)})
        ).split("|")
        moment = datetime(2026, 3, 9, 14, 5, tzinfo=UTC)
        days += [format_local(moment, name) for name in ("DAY_AND_MINUTE", "DAY_AND_SECOND")]
    assert numbers == "51.5 12345"
    assert all(re.match(r"9\D+2026(, 14:05(:00)?)?$", day) for day in days), days
