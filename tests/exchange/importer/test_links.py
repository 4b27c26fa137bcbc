"""Merges and home positions that a file asks for. Everyone here is made up."""

import pytest

from patients.changes import PatientChange
from patients.matching import find_patient
from patients.models import Patient
from tests.exchange.files import counts, fhir_patient, load
from tests.factories import make_alert, make_device, make_patient
from tracks.merge import merge_patients
from tracks.patient_changes import update_patient

pytestmark = pytest.mark.django_db


def link(kind, reference):
    return [{"type": kind, "other": {"reference": reference}}]


OLD, NEW = fhir_patient("1", id="old"), fhir_patient("2", id="new")
REPLACED = OLD | {"active": False, "link": link("replaced-by", "Patient/new")}
REPLACING = NEW | {"link": link("replaces", "https://example.org/Patient/old/_history/2")}
BY_NUMBER = OLD | {"link": [{"type": "replaced-by", "other": {"identifier": {"value": "2"}}}]}


def numbered(number):
    return Patient.objects.get(record_number=number)


@pytest.mark.parametrize(
    "content", [[REPLACED, REPLACING], [REPLACED], [REPLACING], [BY_NUMBER], [NEW, REPLACED]]
)
def test_a_replaced_record_is_merged_once_even_during_an_emergency(content):
    load([OLD, NEW])
    alert = make_alert(make_device(numbered("1")))
    assert counts(load(content, dry_run=True))["archived"] == 1
    assert not numbered("1").is_archived
    load(content)
    alert.refresh_from_db()
    assert alert.patient == alert.device.patient == numbered("1").merged_into == numbered("2")
    assert counts(load(content)) == {"unchanged": len(content)}
    assert (numbered("1").is_archived, numbered("2").is_archived) == (True, False)


def test_new_records_are_merged_along_a_chain_and_by_a_bundles_addresses():
    third = fhir_patient("3", id="third")
    entries = [
        {"resource": NEW | {"link": link("replaced-by", "urn:uuid:a-b")}},
        {"resource": REPLACED},
        {"resource": third, "fullUrl": "urn:uuid:a-b"},
    ]
    load({"resourceType": "Bundle", "entry": entries})
    assert numbered("1").merged_into == numbered("2").merged_into == numbered("3")


@pytest.mark.parametrize("earlier", [[OLD], [OLD, NEW | {"deceasedBoolean": True}]])
def test_with_nobody_to_be_merged_into_a_record_stays_in_use(earlier):
    load(earlier)
    assert len(load([REPLACED]).warnings) == 1
    assert not numbered("1").is_archived


def test_a_merge_waits_for_one_of_two_emergencies():
    load([OLD, NEW])
    for number in "12":
        make_alert(make_device(numbered(number)))
    assert counts(load([REPLACED])) == {"skipped": 1}
    assert numbered("1").waits_to_merge_into == numbered("2")


def test_a_survivor_that_took_the_others_number_is_not_archived_by_its_row():
    content = [REPLACED, NEW | {"identifier": []}]
    load(content)
    assert counts(load(content)) == {"unchanged": 2}
    assert not numbered("1").is_archived


def test_a_merged_records_number_finds_the_survivor_whose_own_row_comes_first():
    survivor = make_patient("Ada", record_number="2", phone="222")
    merge_patients(survivor, make_patient("Ada", record_number="1", phone="111"), by=None)
    load("mrn,name,ward\n1,Ada,Elm")
    assert (numbered("2").ward.name, numbered("2").phones) == ("Elm", ["222", "111"])
    load("mrn,name,ward\n1,Ada,Ash\n2,Ada,Oak")
    assert numbered("2").ward.name == "Oak"
    change = PatientChange({"record_number": "1", "bed": "4"})
    assert update_patient(find_patient("1"), change, by=None)[:2] == (survivor, ["bed"])


@pytest.mark.parametrize(
    ("cells", "home"),
    [("51,5;-0,12", (51.5, -0.12)), ("0;0", None), ("530000;180000", None), ("51.5;", None)],
)
def test_a_home_position_is_two_numbers_of_degrees(cells, home):
    load(f"name;lat;lng\nAda;{cells}")
    stored = Patient.objects.values_list("home_latitude", "home_longitude").get()
    assert stored == (home or (None, None))


def test_a_home_position_goes_with_its_address():
    load("mrn,name,address,lat,lon\n7,Ada,1 High Road,51.5,-0.12")
    load('mrn,address\n7,"1 High Road, Exton"')
    assert numbered("7").home_latitude == 51.5
    load("mrn,address\n7,2 Low Road")
    assert numbered("7").home is None
