"""Saying whether a device is fixed in its patient's home."""

import io
from contextlib import suppress

import pytest
from django.core.management import call_command

from operations.health.device_checks import placed_hubs
from patients.models import Device
from tests.factories import make_device, make_patient

HUB = {"name": "Hub", "identifier": "4217", "identifier_type": "account"}
QUESTION = "Fixed in the patient"


@pytest.fixture
def desk(client, administrator, settings):
    settings.MAS_DC09_BIND = ("127.0.0.1", 9009)
    client.force_login(administrator)
    return client


@pytest.mark.parametrize("path", ["/patients/{}/devices/new/", "/admin/patients/device/add/"])
@pytest.mark.parametrize(
    ("ward", "answer", "stored"),
    [
        ("", "", [True]),
        ("", "False", [False]),
        ("Elm", "", []),
        ("Elm", "True", [True]),
        ("Elm", "False", [False]),
    ],
)
def test_a_new_hub_has_a_default_unless_its_patient_is_on_a_ward(desk, path, ward, answer, stored):
    pk = make_patient(ward=ward).pk
    reply = desk.post(path.format(pk), HUB | {"kind": "dc09", "patient": pk, "at_home": answer})
    assert list(Device.objects.values_list("at_home", flat=True)) == stored
    assert ("Choose where this hub is" in reply.text) == (not stored)


def test_the_default_is_offered_and_phones_are_not_asked(desk, patient, device):
    new = f"/patients/{patient.pk}/devices/new/"
    assert desk.get(new, {"kind": "dc09"}).context["form"]["at_home"].value() is True
    assert desk.get(new, {"kind": "own"}).context["form"]["at_home"].value() is False
    for path in (new, f"{new}?kind=phone", f"/patients/{patient.pk}/devices/{device.pk}/"):
        assert QUESTION not in desk.get(path).text


def test_an_edit_with_no_answer_keeps_what_was_chosen(desk):
    hub = make_device(make_patient(ward="Elm"), at_home=True, **HUB)
    for path in (
        f"/patients/{hub.patient_id}/devices/{hub.pk}/",
        f"/admin/patients/device/{hub.pk}/change/",
    ):
        assert desk.post(path, HUB).status_code == 302
        assert Device.objects.get().at_home is True


def test_a_gateway_is_in_nobodys_home(desk):
    reply = desk.post("/admin/patients/device/add/", {"name": "G", "gateway": 1, "at_home": True})
    assert "can be fixed in their home" in reply.text


def test_an_undecided_hub_is_asked_about_until_someone_says(desk, settings):
    hub = make_device(make_patient(ward="Elm"), **HUB)
    (obstacle,) = placed_hubs()
    with suppress(SystemExit):
        call_command("doctor", stdout=(out := io.StringIO()))
    assert settings.MAS_BASE_URL + obstacle.link in out.getvalue()
    assert f'{obstacle.link}">Say where it is' in desk.get(hub.patient.get_absolute_url()).text

    page = desk.post(obstacle.link, HUB | {"at_home": True}, follow=True).text
    assert ("Say where it is" in page, "where it is fixed" in page) == (False, True)
    assert list(placed_hubs()) == []
