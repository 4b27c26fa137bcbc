"""Whom a row is about, and what it may do to them. Everyone here is made up."""

import pytest

from exchange.models import ImportedRow, digest
from operations.privacy.erasure import erase_patient
from patients.models import Patient
from tests.exchange.files import counts, load, refusals
from tests.factories import edit, end, make_alert, make_device, make_patient, make_ward_user
from tracks.archive import archive_patient, restore_patient
from tracks.patient_changes import complete_waiting_departures, record_death

pytestmark = pytest.mark.django_db
BEDS = "name,dob,ward,bed\n{},1941-03-24,Elm,{}"


@pytest.fixture
def ann():
    return make_patient("Ann Roe", record_number="7", date_of_birth="1941-03-24", ward="Oak")


def now(patient):
    return Patient.objects.get(pk=patient.pk)


def test_a_twins_row_changes_nothing_until_staff_accept_it_and_then_both_names_pass(ann):
    row = "mrn,name,dob,ward,bed\n7,{} Roe,1941-03-24,Elm,{}"
    report = load(row.format("Beth", 1))
    assert report.has_doubtful_names
    assert refusals(report) == [
        "row 2, column mrn: In MAS this is 'Ann Roe', but the row says 'Beth Roe'."
    ]
    assert (now(ann).name, now(ann).ward.name) == ("Ann Roe", "Oak")
    load(row.format("Beth", 1), accept_names=True)
    assert (now(ann).name, now(ann).bed) == ("Beth Roe", "1")
    assert counts(load(row.format("Ann", 2))) == {"updated": 1}
    assert counts(load(row.format("Cleo", 3))) == {"refused": 1}


def test_a_refusal_does_not_name_a_patient_of_another_ward(ann):
    report = load("mrn,name,ward\n7,Beth Roe,Elm", by=make_ward_user("clerk", "Elm"))
    assert refusals(report) == ["row 2, column mrn: This patient is not on your wards."]


@pytest.mark.parametrize("name", ["Ann Roe", '"ROE, Ann"', "Mrs Ann Roe"])
def test_a_row_with_no_number_follows_its_patient_there_and_back(ann, name):
    for bed in "121":
        assert counts(load(BEDS.format(name, bed))) == {"updated": 1}
        assert Patient.objects.get().bed == bed


def test_such_a_row_still_finds_someone_whose_name_staff_have_corrected():
    load(BEDS.format("Ann Row", 1))
    edit(Patient.objects.get(), name="Ann Roe")
    assert counts(load(BEDS.format("Ann Row", 1))) == {"unchanged": 1}
    assert counts(load(BEDS.format("Ann Row", 2))) == {"updated": 1}


def test_a_twin_or_a_namesake_who_died_is_someone_else(ann):
    assert counts(load(BEDS.format("Beth Roe", 1))) == {"created": 1}
    record_death(ann)
    assert counts(load(BEDS.format("Ann Roe", 2))) == {"created": 1}


def test_the_clerk_is_asked_if_several_have_the_name_and_birth_date(ann):
    other = make_patient("Ann Roe", date_of_birth="1941-03-24")
    (refusal,) = refusals(load(BEDS.format("Ann Roe", 1)))
    assert f"date of birth: {ann.pk}, {other.pk}. Which is it?" in refusal
    archive_patient(other, by=None)
    load(BEDS.format("Ann Roe", 1))
    assert now(ann).bed == "1"


def test_a_list_that_gains_numbers_makes_no_second_patient_but_another_number_does():
    load(BEDS.format("Ann Roe", 1))
    assert counts(load("mrn,name,dob\n7,Ann Roe,1941-03-24")) == {"updated": 1}
    assert counts(load("mrn,name,dob\n8,Ann Roe,1941-03-24")) == {"created": 1}


def test_a_row_that_was_stored_by_its_content_is_known_also_after_erasure():
    patient = make_patient("Ann Roe", date_of_birth="1941-03-24", bed="corrected")
    key = digest(digest("", [("bed", "1"), ("name", "Ann Roe")], "1941-03-24", [], False), 1)
    ImportedRow.objects.create(key=key, fingerprint=key, patient=patient)
    assert counts(load("name,dob,bed\nAnn Roe,1941-03-24,1")) == {"unchanged": 1}
    erase_patient(patient, by=None)
    assert counts(load("name,dob,bed\nAnn Roe,1941-03-24,1")) == {"skipped": 1}


def test_typed_notes_stay_even_after_a_list_has_said_the_same(ann):
    edit(ann, medical_notes="Warfarin")
    for note, kept in [
        ("Awaiting physio", "Warfarin\nAwaiting physio"),
        ("Warfarin", "Warfarin"),
        ("Home soon", "Warfarin\nHome soon"),
    ]:
        load(f"mrn,name,Notes\n7,Ann Roe,{note}")
        assert now(ann).medical_notes == kept


def test_a_changed_row_on_a_ward_restores_an_archived_patient(ann):
    row = "mrn,name,ward,bed\n7,Ann Roe,Elm,{}"
    load(row.format(1))
    archive_patient(now(ann), by=None)
    load(row.format(1))
    load("mrn,name,phone\n7,Ann Roe,111")
    assert now(ann).is_archived
    (line,) = load(row.format(2), dry_run=True).lines["updated"]
    assert line["detail"] == "Bed, restored from the archive"
    load(row.format(2))
    assert not now(ann).is_archived


def test_the_dead_leave_their_bed_and_only_staff_bring_them_back(ann):
    load("mrn,name,ward,died\n7,Ann Roe,Oak,yes")
    assert not ann.stays.filter(until=None).exists()
    assert "on record as dead" in load("mrn,name,ward\n7,Ann Roe,Elm").warnings[0]
    assert (now(ann).is_archived, now(ann).ward) == (True, None)
    restore_patient(now(ann), by=None)
    load("mrn,name,ward,bed\n7,Ann Roe,Elm,2")
    assert now(ann).bed == "2"


def test_a_death_waits_for_an_open_emergency(ann, operator):
    alert = make_alert(make_device(ann))
    assert counts(load("mrn,name,died\n7,Ann Roe,yes")) == {"skipped": 1}
    assert (now(ann).is_archived, now(ann).ward.name) == (False, "Oak")
    end(alert, operator)
    complete_waiting_departures()
    assert (now(ann).has_died, now(ann).ward) == (True, None)


def test_a_phone_is_taken_back_when_its_column_turns_out_to_be_a_contacts():
    content = "mrn,name,NOK,Tel\n7,Ann Roe,Bo,0111\n8,Cy Poe,Di,0222"
    typed = make_patient("Cy Poe", record_number="8", phone="0222")
    load(content, columns={"Tel": "phone"})
    load(content, columns={"Tel": "contact_1_phone"})
    ann = Patient.objects.get(record_number="7")
    assert (ann.phone, ann.contacts.get().phone, now(typed).phone) == ("", "0111", "0222")


def test_a_phone_that_a_couple_share_stays_the_patients():
    load("mrn,name,Tel\n7,Ann Roe,0111")
    load("mrn,name,NOK,NOK Tel\n7,Ann Roe,Bo,0111")
    assert Patient.objects.get().phone == "0111"
