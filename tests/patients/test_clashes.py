import pytest
from django.test import Client

from accounts.models import Access
from operations.health.device_checks import distinct_identifiers
from patients.clashes import clashing_pairs
from patients.models import Device
from patients.senders import find_sender
from tests.factories import client_for, make_button, make_device, make_patient, make_ward_user
from tests.racing import at_once
from tracks.archive import revoke_device

WORN = {"worn": "trunk", "sensitivity": "normal"}


def add(user, patient, identifier, identifier_type=""):
    fields = {"identifier": identifier, "identifier_type": identifier_type}
    return client_for(user).post("/api/devices", {"name": "New", "patient_id": patient.pk} | fields)


def let_in(patient, identifier, identifier_type=""):
    """As an earlier release did."""
    device = make_device(patient)
    Device.objects.filter(pk=device.pk).update(
        identifier=identifier, identifier_type=identifier_type
    )
    return device


@pytest.mark.parametrize("region", ["GB", None])
@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(
    ("one", "other", "clash"),
    [
        (("+447700900557", "phone"), ("07700 900557", "phone"), True),
        (("+447700900557", ""), ("07700 900557", ""), True),
        (("+44 (0)7700 900557", "phone"), ("00447700900557", ""), True),
        (("+49 (0)151 12345678", "phone"), ("4915112345678", "phone"), True),
        (("004217", "account"), ("4217", "account"), True),
        (("#ab-17", ""), ("0AB17", "account"), True),
        (("004217", ""), ("4217", ""), True),
        (("+447700900557", "phone"), ("+497700900557", "phone"), False),
        (("07700900557", "phone"), ("7700900557", "account"), False),
        (("4217", "account"), ("42170", "account"), False),
        (("Bed 1-11", "topic"), ("Bed 11-1", "topic"), False),
        (("ward/Bed 1-11", ""), ("ward/Bed 11-1", ""), False),
    ],
)
def test_the_api_and_the_doctor_agree_on_what_is_one_identifier(
    operator, patient, settings, region, order, one, other, clash
):
    settings.MAS_PHONE_REGION = region
    first, second = (one, other)[::order]
    held = let_in(patient, *first)
    reply = add(operator, make_patient("Bo Example"), *second)
    assert reply.status_code == (400 if clash else 201)
    if clash:
        assert "Ada Example has this identifier" in reply.json()["identifier"][0]
        late = let_in(patient, *second)
    assert clashing_pairs() == ([(held.pk, late.pk)] if clash else [])


def test_an_edit_cannot_take_it_until_the_holder_is_revoked(operator, patient):
    held = make_device(patient, identifier="004217", identifier_type="account")
    other = make_device(make_patient("Bo Example"), identifier="4217", identifier_type="topic")
    api, path = client_for(operator), f"/api/devices/{other.pk}"
    for change in [{"identifier_type": ""}, {"identifier": "04217", "identifier_type": "account"}]:
        assert api.patch(path, change | {"patient_id": patient.pk}).status_code == 400
    assert Device.objects.get(pk=other.pk).patient == other.patient
    revoke_device(held, by=None)
    assert api.patch(path, {"identifier_type": "account"}).status_code == 200


def test_pages_link_to_the_holder_and_log_that_they_named_her(administrator, patient, device):
    holder = make_patient("<b>Bo</b>")
    make_device(holder, identifier="004217")
    button = make_button(identifier="005150")
    (client := Client()).force_login(administrator)
    for path in [
        f"/patients/{patient.pk}/devices/new/",
        f"/patients/{patient.pk}/devices/{device.pk}/",
        "/admin/patients/device/add/",
        f"/admin/patients/device/{device.pk}/change/",
    ]:
        form = {"name": "Hub", "patient": patient.pk, **WORN}
        page = client.post(path, form | {"identifier": "4217"}).text
        assert f'<a href="/patients/{holder.pk}/">&lt;b&gt;Bo&lt;/b&gt; has this' in page
        page = client.post(path, form | {"identifier": "5150"}).text
        assert f'<a href="/buttons/{button.pk}/">Bathroom has this' in page
    assert Device.objects.exclude(identifier="").count() == 2
    assert Access.objects.filter(user=administrator, patient_id=holder.pk).exists()


def test_a_holder_outside_the_scope_is_not_named(db, client):
    holder, own = make_patient("Bo Secret", ward="Oak"), make_patient(ward="Elm")
    make_device(holder, "Secret hub", identifier="004217")
    client.force_login(nurse := make_ward_user("nina", "Elm"))
    form = {"name": "Hub", "identifier": "4217", **WORN}
    for reply in [add(nurse, own, "4217"), client.post(f"/patients/{own.pk}/devices/new/", form)]:
        assert "ask an administrator" in reply.text
        assert "Secret" not in reply.text
        assert holder.get_absolute_url() not in reply.text


def test_devices_that_already_clash_work_and_can_be_edited(administrator, patient, settings):
    settings.MAS_PHONE_REGION = "GB"
    first = let_in(make_patient("Bo Example"), "+442079460001", "phone")
    second = let_in(patient, "020 7946 0001", "phone")
    (client := Client()).force_login(administrator)
    form = {"identifier": "020 7946 0001", "identifier_type": "phone", **WORN}
    for name, send, path in [
        ("By page", client.post, f"/patients/{patient.pk}/devices/{second.pk}/"),
        ("By admin", client.post, f"/admin/patients/device/{second.pk}/change/"),
        ("By API", client_for(administrator).put, f"/api/devices/{second.pk}"),
    ]:
        send(path, form | {"name": name})
        assert Device.objects.get(pk=second.pk).name == name
    assert find_sender("+442079460001", "phone").device == first
    assert find_sender("020 7946 0001", "phone").device == second

    make_device(patient)
    (obstacle,) = distinct_identifiers()
    assert set(client.get(obstacle.link).context["cl"].result_list) == {first, second}


def test_of_requests_that_race_only_one_gets_it(transactional_db, operator, patient):
    api, fields = client_for(operator), {"name": "Hub", "patient_id": patient.pk}
    for account in range(4210, 4215):
        replies = at_once(
            *(
                lambda typed=f"{zeros}{account}": api.post(
                    "/api/devices", fields | {"identifier": typed}
                )
                for zeros in ("", "0", "00", "000")
            )
        )
        assert sorted(reply.status_code for reply in replies) == [201, 400, 400, 400]
