"""The admin can neither get around the workflow nor destroy a patient's history."""

import re
from datetime import date

import pytest
from django.contrib import admin
from django.urls import reverse
from django.utils import timezone

from accounts.models import Access, User
from patients.devices import find_device
from patients.models import Device, Patient
from patients.representation import MOST_CONTACTS
from tests.factories import make_alert, make_device, make_patient
from tracks import workflow
from tracks.models import Ambulance, Track


@pytest.fixture(autouse=True)
def _logged_in(client, administrator):
    client.force_login(administrator)


def url(record, page):
    arguments = [] if page in {"changelist", "add"} else [record.pk]
    return reverse(
        f"admin:{record._meta.app_label}_{record._meta.model_name}_{page}", args=arguments
    )


def test_every_list_opens_and_searches(client):
    make_alert()
    statuses = {
        client.get(url(model, "changelist"), {"q": "ada"}).status_code
        for model in admin.site._registry
    }
    assert statuses == {200}


def test_an_alert_can_be_read_but_not_changed(client, administrator):
    alert = make_alert()
    workflow.add_note(alert.pk, by=administrator, text="<b>text</b>")
    assert "&lt;b&gt;text" in client.get(url(alert, "change")).text
    assert client.post(url(alert, "change"), {"status": 3}).status_code == 403
    assert client.get(url(alert, "add")).status_code == 403
    assert Track.objects.get().status == 1


def test_nothing_in_a_patients_history_can_be_deleted(client, operator):
    alert = workflow.respond(make_alert().pk, by=operator)
    ambulance = Ambulance.objects.create(name="A1")
    workflow.dispatch(alert.pk, by=operator, state="en_route", ambulance_id=ambulance.pk)
    for record in (alert, alert.patient, alert.device, ambulance, operator):
        client.post(url(record, "delete"), {"post": "yes"})
        selected = {"action": "delete_selected", "_selected_action": record.pk, "post": "yes"}
        client.post(url(record, "changelist"), selected)
        assert type(record).objects.filter(pk=record.pk).exists()


def test_archiving_obeys_the_same_rule_as_the_desk(client):
    in_trouble, well = make_alert().patient, make_patient("Well")
    selected = {"action": "archive", "_selected_action": [in_trouble.pk, well.pk]}
    assert "open emergency" in client.post(url(well, "changelist"), selected, follow=True).text
    assert list(Patient.objects.exclude(deleted_at=None)) == [well]


def test_a_look_at_a_patient_is_logged(client, patient, administrator):
    client.get(url(patient, "change"))
    assert Access.objects.get(user=administrator).patient_id == patient.pk


@pytest.mark.parametrize("field", ["patient", "device"])
def test_autocomplete_names_nobody(client, device, field):
    query = {"app_label": "tracks", "model_name": "track", "field_name": field}
    assert client.get(reverse("admin:autocomplete"), query).status_code == 404


@pytest.mark.parametrize("method", ["get", "post"])
def test_a_name_on_the_form_for_a_new_device_is_a_logged_look(client, administrator, method):
    patient, send, form = make_patient(), getattr(client, method), url(Device, "add")
    for nobody in ("", "x", "9" * 30):
        assert send(form, {"patient": nobody}).status_code == 200
    assert patient.name in send(form, {"patient": patient.pk}).text
    assert Access.objects.get(user=administrator).patient_id == patient.pk


def test_no_more_contacts_are_offered_than_the_api_and_imports_take(client, patient):
    assert (
        f'name="contacts-MAX_NUM_FORMS" value="{MOST_CONTACTS}"'
        in client.get(url(patient, "change")).text
    )


def test_a_new_device_shows_its_token_once(client, device):
    page = client.post(url(device, "add"), {"name": "Hub", "gateway": "on"})
    assert find_device(re.search(r'id="token">(\w+)', page.text)[1]).name == "Hub"


def test_a_devices_patient_is_chosen_from_a_list_that_tells_namesakes_apart(client, device):
    make_patient(record_number="A-17")
    chooser = re.search(
        r'href="([^"]+)" class="related-lookup"', client.get(url(device, "add")).text
    )
    assert "A-17" in client.get(f"{chooser[1]}&_popup=1").text
    added = client.post(url(device, "add"), {"name": "Watch", "patient": device.patient_id})
    assert "Added Watch for Ada Example" in added.text


def test_a_taken_identifier_is_a_form_error(client, device):
    make_device(device.patient, identifier="860")
    page = client.post(url(device, "change"), {"name": "Phone", "identifier": "860"})
    assert "has this identifier" in page.text


@pytest.mark.parametrize(("model", "field"), [(Patient, "deleted_at"), (Device, "revoked_at")])
def test_a_list_is_narrowed_to_what_is_current_or_has_ended(client, model, field):
    make_device(make_patient("Current"), "Current"), make_device(make_patient("Ended"), "Ended")
    model.objects.filter(name="Ended").update(**{field: timezone.now()})
    for status, names in [("current", ["Current"]), ("ended", ["Ended"])]:
        listed = client.get(url(model, "changelist"), {"status": status}).context["cl"].result_list
        assert [record.name for record in listed] == names


def test_a_date_of_birth_is_picked_and_times_have_24_hours(client, time_machine):
    time_machine.move_to(timezone.now().replace(hour=14, minute=5), tick=False)
    client.force_login(User.objects.get())
    page = client.get(url(make_patient(date_of_birth=date(1941, 3, 4)), "change")).text
    assert 'type="date" name="date_of_birth" value="1941-03-04"' in page
    assert ", 14:05<" in page
