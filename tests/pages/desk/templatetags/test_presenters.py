from datetime import UTC, datetime, timedelta

import pytest
from django.template import Context, Template
from django.utils import translation
from django.utils.html import strip_tags

from pages.desk.pagination import page_of
from patients.models import Patient
from tests.factories import make_patient


def show(expression, value=None):
    return Template("{% load presenters %}" + expression).render(Context({"value": value}))


@pytest.mark.parametrize(
    ("length", "words"),
    [
        (None, ""),
        (-3, "0 s"),
        (59.9, "59 s"),
        (timedelta(seconds=245), "4 min 05 s"),
        (3 * 3600 + 70, "3 h 01 min"),
        (timedelta(days=3, hours=5), "3 days"),
    ],
)
def test_a_duration_is_given_in_its_two_largest_units(length, words):
    assert show("{{ value|duration }}", length) == words


def test_times_are_in_the_configured_zone_which_is_named(settings, time_machine):
    settings.TIME_ZONE = "Asia/Jakarta"
    moment = datetime(2026, 3, 4, 20, 30, 5, tzinfo=UTC)
    time_machine.move_to(moment.timestamp())
    assert ">5 Mar 2026, 03:30<" in show("{{ value|when }}", moment)
    assert ">03:30:05<" in show("{{ value|clock }}", moment)
    assert ">4 Mar 2026, 03:30:05<" in show("{{ value|clock }}", moment - timedelta(days=1))
    assert show("{% time_zone %}") == "Asia/Jakarta (WIB)"


@pytest.mark.parametrize(
    ("phone", "html"),
    [
        ("+442079460001", '<a class="tel" href="tel:+442079460001">+44 20 7946 0001</a>'),
        ("+999123", '<a class="tel" href="tel:+999123">+999123</a>'),
        ("0113 496 <b>", '<a class="tel" href="tel:0113496">0113 496 &lt;b&gt;</a>'),
        ("<the warden>", '“&lt;the warden&gt;” <span class="badge warning">No number</span>'),
        ("", ""),
    ],
)
def test_a_phone_number_rings_and_stays_text(phone, html):
    assert show("{{ value|tel }}", phone) == html


@pytest.mark.parametrize(
    ("asked", "names", "previous", "following"),
    [("", "AB", None, 2), ("2", "C", 1, None), ("0", "AB", None, 2), ("9" * 30, "AB", None, 2)],
)
def test_a_page_knows_its_neighbours(db, rf, asked, names, previous, following):
    for name in "ABC":
        make_patient(name)
    page = page_of(rf.get("/", {"page": asked}), Patient.objects.order_by("name"), size=2)
    assert "".join(map(str, page.rows)) == names
    assert (page.previous, page.next) == (previous, following)


def test_times_in_the_hour_that_repeats_name_their_zone(settings):
    settings.TIME_ZONE = "Europe/London"
    moments = [datetime(2025, 10, 26, hour, 30, tzinfo=UTC) for hour in (0, 1, 2)]
    shown = [strip_tags(show("{{ value|minute }}", moment)) for moment in moments]
    assert shown == ["01:30 BST", "01:30 GMT", "02:30"]
    assert "01:30:00 BST" in show("{{ value|clock }}", moments[0])


def test_a_page_from_right_to_left_turns_no_record_number_around():
    with translation.override("he"):
        assert '<bdi dir="ltr">943 476 5919</bdi>' in show("{{ value|isolated }}", "943 476 5919")
    assert show("{{ value|isolated }}", "943 476 5919") == "943 476 5919"
