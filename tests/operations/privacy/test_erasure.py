import pytest
from django.apps import apps
from django.contrib.admin.models import CHANGE, LogEntry
from django.db import connection
from django.utils import timezone

from accounts.models import Access
from detection import synthetic
from operations.privacy.erasure import erase_patient
from patients.models import Device, Patient
from patients.position import Fix
from tests.factories import client_for, make_alert, make_device, make_patient
from tracks import calls, intake, workflow
from tracks.callers import HelpCall
from tracks.facts import own_words
from tracks.models import Track
from tracks.rules import ActionRefused
from tracks.terms import Kind

TELLTALES = ["quillfeather", "51.123456", "date(1941", "207946000"]
COUNTED = ["kind", "ward", "outcome", "ending", "count", "created_at", "responded_at", "device"]


def whole_database():
    return {
        model._meta.label: str(list(model._base_manager.values_list())).lower()
        for model in apps.get_models()
    }


@pytest.fixture
def quillfeather(administrator, gateway, time_machine):
    """A patient whose name is wherever a name can get to."""
    time_machine.move_to("2030-01-01", tick=False)
    by, word = administrator, "Quillfeather"
    text_fields = ["record_number", "place_of_birth", "address", "bed", "medical_notes"]
    patient = make_patient(
        f"Ada {word}",
        contacts=[{"name": word, "relation": word, "phone": "+442079460002"}],
        date_of_birth="1941-03-04",
        phone="+442079460001",
        emergency_phone="+442079460003",
        ward="Birch",
        **dict.fromkeys([*text_fields, "access_notes"], word),
    )
    device = make_device(patient, name=word, identifier=word)
    fix = Fix(51.123456, 51.123456, 5, timezone.now())

    phone = client_for(device)
    motion = {"samples": synthetic.fall(), "event_id": word, "latitude": 51.123456, "longitude": 1}
    check = phone.post("/api/motion", motion).json()["check"]
    phone.post(f"/api/checks/{check['id']}/answer", {"ok": False})
    pk = make_alert(
        device, fix=fix, event_id=word, facts=own_words(word), warnings=own_words(word)
    ).pk
    calls.cancel(pk, device)
    workflow.respond(pk, by=by)
    workflow.log_call(pk, by=by, outcome="no_answer", contact_id=patient.contacts.get().pk)
    workflow.dispatch(pk, by=by, state="en_route", reference=word)
    workflow.add_note(pk, by=by, text=word)
    workflow.stand_down(pk, by=by, informant=word, reason=word, outcome="not_found")
    workflow.correct_outcome(pk, by=by, outcome="helped", reason=word)

    pk = calls.take(HelpCall(intake.Signal(fix=fix), patient_id=word), gateway).track.pk
    workflow.assign(pk, by=by, patient_id=patient.pk)
    workflow.respond(pk, by=by)
    workflow.dispatch(pk, by=by, state="arrived")
    workflow.finish(pk, by=by, outcome="helped", note=word)
    for records in (Patient.objects.all(), patient.devices.all()):
        LogEntry.objects.log_actions(by.pk, records, CHANGE, f"Changed {word}.")
    patient.device = device
    return patient


def tables_that_tell():
    return {name for name, rows in whole_database().items() if any(t in rows for t in TELLTALES)}


def test_no_table_tells_of_an_erased_patient(quillfeather, administrator):
    assert len(tables_that_tell()) >= 11
    erase_patient(quillfeather, by=administrator)
    assert tables_that_tell() == set()
    assert not quillfeather.impacts.exists()
    assert client_for(quillfeather.device).post("/api/alerts").status_code == 401


def test_what_reports_count_remains_and_so_does_everyone_else(quillfeather, administrator):
    other = make_alert(fix=Fix(1, 2, None, timezone.now()), facts=own_words("Still here."))
    counted = list(Track.objects.order_by("pk").values(*COUNTED))
    erase_patient(quillfeather, by=administrator)
    assert list(Track.objects.order_by("pk").values(*COUNTED)) == counted
    other = Track.objects.get(pk=other.pk)
    assert (other.patient.name, other.latitude) == ("Ada Example", 1)
    assert other.messages.get().cause == "Still here."
    assert Access.objects.get(action="erased").patient_id == quillfeather.pk


def test_an_open_emergency_stops_it_with_nothing_changed(device, administrator):
    make_alert(device)
    before = whole_database()
    with pytest.raises(ActionRefused, match="open emergency"):
        erase_patient(device.patient, by=administrator)
    assert whole_database() == before


def test_a_fall_that_is_still_being_checked_stops_it(device, administrator):
    client_for(device).post("/api/motion", {"samples": synthetic.fall()})
    with pytest.raises(ActionRefused, match="may just have fallen"):
        erase_patient(device.patient, by=administrator)
    assert not Device.objects.get().is_revoked


def test_alerts_that_send_nobody_end_with_it(device, administrator):
    make_alert(device, kind=Kind.TEST)
    make_alert(device, kind=Kind.LOW_BATTERY)
    erase_patient(device.patient, by=administrator)
    assert not Track.objects.open().exists()


def test_the_page_erases_only_when_the_name_is_typed(client, administrator, patient):
    client.force_login(administrator)
    url = f"/admin/erase/{patient.pk}/"
    assert "cannot be undone" in client.get(url).text
    assert "not this patient" in client.post(url, {"name": "Someone Else"}).text
    assert Patient.objects.get().erased_at is None
    assert "is erased" in client.post(url, {"name": "ada example"}, follow=True).text
    assert Patient.objects.get().name == f"Erased patient {patient.pk}"
    assert client.get(url).status_code == 404


def test_the_page_says_why_it_refuses(client, administrator, device):
    track = make_alert(device)
    client.force_login(administrator)
    response = client.post(f"/admin/erase/{device.patient_id}/", {"name": "Ada Example"})
    assert f"End alert {track.pk} first" in response.text


@pytest.mark.only_on("sqlite", reason="PostgreSQL's vacuum clears its index.")
def test_no_piece_of_the_name_stays_in_the_search_index(transactional_db):
    def is_in_the_index():
        with connection.cursor() as cursor:
            cursor.execute("SELECT block FROM patients_trigrams_data")
            return any("ѣ".encode()[1:] + b"q" in block for (block,) in cursor.fetchall())

    patient = make_patient("Zѣq Example")
    assert is_in_the_index()
    erase_patient(patient, by=None)
    assert not is_in_the_index()
