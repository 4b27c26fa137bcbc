from datetime import date

import pytest

from accounts.models import Access
from operations.privacy.erasure import erase_patient
from patients.models import Patient
from patients.notes import Note, write_note
from patients.search import find_patients
from tests.factories import client_for, edit, make_alert, make_device, make_patient
from tests.racing import at_once
from tracks import archive, intake, merge, timeline, workflow
from tracks.merge import merge_patients
from tracks.rules import ActionRefused

BEN = {"name": "Ben Example", "phone": "+44 20 7946 0002"}


@pytest.fixture
def kept(db):
    return make_patient(
        "Ada Example", [BEN], record_number="H100", medical_notes="Warfarin\nDiabetes"
    )


@pytest.fixture
def other(db):
    return make_patient(
        "Unknown Female",
        [{"name": "Cy Example"}, BEN | {"relation": "son"}],
        record_number="T77",
        date_of_birth=date(1941, 3, 4),
        address="1 Example Road",
        home_latitude=51.5,
        home_longitude=-0.1,
        medical_notes="Diabetes\nPenicillin allergy",
    )


def fresh(row):
    return type(row).objects.get(pk=row.pk)


def change(patient, **fields):
    edit(patient, **fields)
    patient.refresh_from_db()


def end(alert, by):
    workflow.respond(alert.pk, by=by)
    workflow.stand_down(alert.pk, by=by, informant="Nurse", reason="Twice", outcome="duplicate")


def said(alert):
    return " ".join(entry.text for entry in timeline.read(alert))


def test_the_survivor_takes_what_it_lacks_and_keeps_what_it_has(kept, other, operator):
    device = make_device(other)
    end(alert := make_alert(device), operator)

    assert merge_patients(kept, other, by=operator)

    kept, other = fresh(kept), fresh(other)
    assert (kept.name, kept.record_number) == ("Ada Example", "H100")
    assert (kept.date_of_birth, kept.home) == (date(1941, 3, 4), (51.5, -0.1))
    assert kept.medical_notes == "Warfarin\nDiabetes\nPenicillin allergy"
    assert [c.label for c in kept.contacts.all()] == ["Ben Example (son)", "Cy Example"]
    assert fresh(device).patient == fresh(alert).patient == kept
    assert other.is_archived
    assert other.merged_into == kept


def test_a_home_position_stays_with_its_address(kept, other):
    change(kept, address="9 Another Street")
    merge_patients(kept, other, by=None)
    assert fresh(kept).home is None


@pytest.mark.parametrize(
    ("moves", "expected"),
    [
        ([("other", "Ash", "1")], ("Ash", "1")),
        ([("kept", "Oak", "2"), ("other", "Ash", "")], ("Ash", "")),
        ([("other", "Ash", "1"), ("kept", "Oak", "")], ("Oak", "")),
        ([("kept", "Oak", "2"), ("other", "Ash", "1"), ("kept", "", "")], ("", "")),
        ([("other", "Ash", "1"), ("kept", "Oak", "2"), ("other", "", "")], ("Oak", "2")),
    ],
)
def test_the_more_recent_ward_wins_with_its_own_bed(kept, other, moves, expected):
    for who, ward, bed in moves:
        change(fresh({"kept": kept, "other": other}[who]), ward=ward, bed=bed)
    change(fresh(kept), place_of_birth="An edit that is not a move")
    merge_patients(kept, other, by=None)
    assert (str(fresh(kept).ward or ""), fresh(kept).bed) == expected
    current = kept.stays.filter(until=None).values_list("ward__name", "bed")
    assert list(current) == ([expected] if expected[0] else [])
    assert not other.stays.exists()


def test_old_numbers_find_the_last_survivor(kept, other):
    last = make_patient("Ada Example")
    merge_patients(kept, other, by=None)
    merge_patients(last, kept, by=None)
    assert fresh(last).record_number == "H100"
    assert fresh(other).survivor == fresh(kept).survivor == last
    assert list(find_patients("t77")) == list(find_patients("H100")) == [last]


def test_an_open_emergency_goes_on_with_the_survivors_record(kept, other, operator):
    change(kept, ward="Oak")
    device = make_device(other)
    alert = workflow.respond(make_alert(device).pk, by=operator)

    assert merge_patients(kept, other, by=operator)

    alert = fresh(alert)
    assert (alert.is_open, alert.patient, alert.ward.name, alert.help.team) == (
        True,
        kept,
        "Oak",
        "ward",
    )
    assert "was merged" in said(alert)
    assert client_for(device).post("/api/alerts").json()["id"] == alert.pk


@pytest.mark.parametrize("first", [0, 1])
def test_with_two_emergencies_it_waits_until_one_ends(kept, other, operator, client, first):
    alerts = [make_alert(make_device(patient)) for patient in (kept, other)]

    assert not merge_patients(kept, other, by=operator)
    assert not merge_patients(kept, other, by=operator)
    merge.catch_up()

    assert not fresh(other).is_archived
    client.force_login(operator)
    for alert, twin in (alerts, alerts[::-1]):
        assert said(alert).count(f"Alert {twin.pk} is for the same person") == 1
        assert 'id="same-person' in client.get(alert.get_absolute_url()).text

    end(alerts[first], operator)
    assert fresh(other).merged_into == kept
    assert [fresh(alert).patient for alert in alerts] == [kept, kept]
    assert fresh(alerts[1 - first]).is_open


def test_a_waiting_merge_can_be_cancelled(kept, other, operator, client):
    alerts = [make_alert(make_device(patient)) for patient in (kept, other)]
    merge_patients(kept, other, by=operator)
    client.force_login(operator)
    client.post(f"/patients/{other.pk}/merge/cancel/")
    end(alerts[0], operator)
    assert fresh(other).merged_into is None
    assert "will not be merged" in said(alerts[1])


def test_a_call_that_arrived_during_the_merge_is_moved_by_the_worker(kept, other):
    merge_patients(kept, other, by=None)
    alert = intake.raise_alert(intake.Signal(), patient=other).track
    merge.catch_up()
    assert fresh(alert).patient == kept


def test_nobody_is_merged_into_themselves_or_a_record_out_of_use(kept, other):
    with pytest.raises(ActionRefused, match="itself"):
        merge_patients(kept, fresh(kept), by=None)
    archive.archive_patient(kept, by=None)
    with pytest.raises(ActionRefused, match="archived"):
        merge_patients(kept, other, by=None)
    erase_patient(kept, by=None)
    for pair in ((kept, other), (other, kept)):
        with pytest.raises(ActionRefused, match="erased"):
            merge_patients(*pair, by=None)


def test_a_merged_record_stays_merged(kept, other, operator):
    open_form, api = fresh(other), client_for(operator)
    merge_patients(kept, other, by=None)
    with pytest.raises(ActionRefused, match="merged"):
        edit(open_form, ward="Oak")
    assert api.post(f"/api/patients/{other.pk}/restore").status_code == 409
    assert api.patch(f"/api/patients/{other.pk}", {"ward": "Oak"}).status_code == 409
    assert api.get(f"/api/patients/{other.pk}").json()["merged_into"] == kept.pk


@pytest.mark.parametrize("named", ["kept", "other"])
def test_erasure_takes_every_record_of_the_person(kept, other, named):
    merge_patients(kept, other, by=None)
    erase_patient({"kept": kept, "other": other}[named], by=None)
    stored = str(list(Patient.objects.values()))
    assert not [word for word in ("T77", "t77", "Ada", "Female", "51.5,") if word in stored]


def test_the_access_log_shows_both_records_under_either(kept, other, administrator, client):
    merge_patients(kept, other, by=None)
    client.force_login(administrator)
    for term in (kept.pk, other.pk, "T77", "Ada"):
        found = client.get("/admin/accounts/access/", {"q": term}).context["cl"].queryset
        assert set(found) == set(Access.objects.all())


def test_merging_by_api(kept, other, operator):
    api, url = client_for(operator), f"/api/patients/{kept.pk}/merge"
    assert api.post(url, {"patient_id": 999_999}).status_code == 400
    assert api.post(url, {"patient_id": kept.pk}).status_code == 409
    alerts = [make_alert(make_device(patient)) for patient in (kept, other)]
    assert api.post(url, {"patient_id": other.pk}).status_code == 202
    end(alerts[1], operator)
    done = api.post(url, {"patient_id": other.pk})
    assert (done.status_code, done.json()["home_latitude"]) == (200, 51.5)


def test_merging_by_page(kept, other, operator, client):
    client.force_login(operator)
    url = f"/patients/{other.pk}/merge/"
    assert f"?other={kept.pk}" in client.get(url, {"search": "ada"}).text
    assert "Differs" in client.get(url, {"other": kept.pk}).text
    assert client.post(f"{url}?other={kept.pk}", {"keep": kept.pk}).url == f"/patients/{kept.pk}/"
    assert "was merged into" in client.get(f"/patients/{other.pk}/").text


@pytest.mark.parametrize(
    "home", [(51.5, None), (None, 1), (91, 0), (1, 181), (0, 0), ("NaN", 1), ("inf", 1)]
)
def test_a_home_position_is_whole_and_on_earth(kept, operator, home):
    sent = dict(zip(["home_latitude", "home_longitude"], home, strict=True))
    reply = client_for(operator).patch(f"/api/patients/{kept.pk}", sent, format="json")
    assert reply.status_code == 400


def test_every_phone_and_imported_line_is_carried(kept, other):
    write_note(other, Note("medical_notes", "DNACPR", "No"))
    change(other, phone="555 0102", other_phones="555 0103\n555 0101")
    change(kept, phone="555 0101")
    merge_patients(kept, other, by=None)

    kept = fresh(kept)
    assert kept.phones == ["555 0101", "555 0102", "555 0103"]
    write_note(kept, Note("medical_notes", "DNACPR", "Yes"))
    assert kept.medical_notes == "Warfarin\nDiabetes\nPenicillin allergy\nDNACPR: Yes"


def test_a_device_that_is_added_to_a_merged_record_is_the_survivors(kept, other):
    merge_patients(kept, other, by=None)
    assert fresh(make_device(other)).patient == kept


@pytest.mark.django_db(transaction=True)
def test_a_call_that_races_a_merge_ends_up_on_the_survivor(kept, other):
    device = make_device(other)
    at_once(lambda: make_alert(device), lambda: merge_patients(kept, other, by=None))
    merge.catch_up()
    assert kept.tracks.open().get().device == device
