"""An import never turns one person into another, and loses nothing. Everyone here is made up."""

from datetime import datetime

import pytest
from django.db.models import Value
from django.db.models.functions import Coalesce
from django.forms import model_to_dict
from django.utils import timezone

from exchange.report import ChoiceNeeded
from operations.privacy.erasure import erase_patient
from patients.models import Patient
from patients.wards import store_ward
from tests.exchange.files import counts, load, refusals
from tests.factories import make_alert, make_device, make_patient

pytestmark = pytest.mark.django_db


@pytest.fixture
def ada():
    return make_patient(
        "Mrs Ada van Example",
        record_number="7",
        date_of_birth="1941-03-24",
        address="1 High Road, Exton, EX1 1AA",
        ward="Elm",
        bed="4",
        phone="111",
        medical_notes="Warfarin",
    )


def stored(*fields):
    ward = Coalesce("ward__name", Value(""))
    named = [ward if field == "ward" else field for field in fields]
    return Patient.objects.values_list(*named, flat=len(fields) == 1).get()


@pytest.mark.parametrize(
    ("row", "result"),
    [
        ("Mrs Bo Sample,1950-01-02", "refused"),
        ("Ada Sample,1950-01-02", "refused"),
        ("Cy van Sample,1950-01-02", "refused"),
        ("Mr Cy van Example,1939-01-02", "refused"),
        ("Mrs Bo Sample,", "refused"),
        ("Ada Sample,", "updated"),
        ("Ada Sample,1941-03-24", "updated"),
        ('"EXAMPLE, Ada May",1950-01-02', "updated"),
        ("Addy van Example,1947-03-24", "refused"),
        ("Eve van Example,1941-03-24", "refused"),
    ],
)
def test_a_name_or_a_birth_date_may_change_but_not_both(ada, row, result):
    assert counts(load(f"name,dob,mrn\n{row},7")) == {result: 1}


def test_a_short_id_and_a_first_name_are_no_likeness():
    load("id,name\n1,Mrs Ada Example")
    assert counts(load("id,name\n1,Mrs Ada Sample")) == {"created": 1}


@pytest.mark.parametrize(
    "number", ["TBA", "Not recorded", "000-000-0000", "0", "9999999999", "xxx"]
)
def test_a_placeholder_is_nobodys_record_number(number):
    load(f"mrn,name\n{number},Ada\n{number},Bo")
    load(f"mrn,name\n{number},Cy")
    assert list(Patient.objects.values_list("record_number", flat=True)) == ["", "", ""]


def test_a_list_may_count_from_zero():
    load("mrn,name\n000,Ada\n001,Bo")
    assert counts(load("mrn,name,bed\n000,Ada,1\n001,Bo,2")) == {"updated": 2}


@pytest.mark.parametrize("nothing", ["Unknown", "N/K", "n/a", "-", "(not stated)", "T.B.C."])
def test_a_placeholder_replaces_nothing(ada, nothing):
    headings = "first,last,dob,address,ward,bed,phone,notes,allergies,nok,nok tel,died,discharged"
    before = model_to_dict(Patient.objects.get())
    assert counts(load(f"mrn,{headings}\n7{f',{nothing}' * 13}")) == {"unchanged": 1}
    assert model_to_dict(Patient.objects.get()) == before


def test_names_that_look_like_placeholders_are_kept():
    load("mrn,first,last\n1,Nan,Null\n2,Li,Na\n3,,Unknown")
    assert [each.name for each in Patient.objects.order_by("pk")] == [
        "Nan Null",
        "Li Na",
        "Unknown",
    ]


@pytest.mark.parametrize(
    ("columns", "address"),
    [
        ("street,town\n7,,Exton", "1 High Road, Exton, EX1 1AA"),
        ("street,town\n7,,Otherton", "1 High Road, Exton, EX1 1AA"),
        ("street,town\n7,1 High Road,", "1 High Road, Exton, EX1 1AA"),
        ("address\n7,Exton", "1 High Road, Exton, EX1 1AA"),
        ("street,town\n7,2 Low Road,Exton", "2 Low Road, Exton"),
    ],
)
def test_part_of_an_address_does_not_replace_the_whole(ada, columns, address):
    report = load(f"mrn,{columns}")
    assert stored("address") == address
    assert bool(report.warnings) == ("Otherton" in columns)


@pytest.mark.parametrize(
    "never",
    [
        "1900-01-01", "30/12/1899 00:00", "01-Jan-00", "1753-01-01", "1970-01-01", "31/12/9999",
        "00/00/0000", "00/01/1900", "00:00:00", "2958465", "1940-06-01",
    ],
)  # fmt: skip
def test_a_date_that_stands_for_none_archives_nobody(never):
    assert counts(load(f"name,dob,died\nAda,1941-03-24,{never}")) == {"created": 1}


@pytest.mark.parametrize("spelling", ["9990000018", "999-000-0018", "99 90 00 00 18"])
def test_a_long_number_is_the_same_however_it_is_grouped(spelling):
    load("nhs number,name\n999 000 0018,Ada")
    assert counts(load(f"nhs number,name,bed\n{spelling},Ada,6")) == {"updated": 1}
    assert stored("record_number") == "999 000 0018"
    assert refusals(load(f"mrn,name\n999 000 0018,Ada\n{spelling},Bo"))
    erase_patient(Patient.objects.get(), by=None)
    assert counts(load(f"nhs number,name\n{spelling},Ada")) == {"skipped": 1}


def test_short_numbers_that_are_grouped_otherwise_are_two_people():
    load("mrn,name\n12-34,Ada")
    assert counts(load("mrn,name\n123-4,Bo")) == {"created": 1}


def test_imported_notes_are_kept_up_to_date_around_what_staff_type(ada):
    load("mrn,Allergies,DNACPR?,Key safe\n7,Codeine,No,0382")
    assert stored("medical_notes") == "Warfarin\nAllergies: Codeine\nDNACPR: No"
    Patient.objects.update(medical_notes="Warfarin\nAllergies: Codeine, nuts\nDNACPR: No\nDeaf")
    load("mrn,Allergies,DNACPR?,Key safe\n7,Codeine,Yes,")
    assert stored("medical_notes") == "Warfarin\nAllergies: Codeine, nuts\nDNACPR: Yes\nDeaf"
    load("mrn,Allergies,Key safe\n7,Latex,1111")
    assert stored("medical_notes", "access_notes") == (
        "Warfarin\nAllergies: Codeine, nuts\nDNACPR: Yes\nDeaf\nAllergies: Latex",
        "Key safe: 1111",
    )


def test_a_column_of_notes_replaces_its_own_text_and_no_other(ada):
    load("mrn,allergies\n7,None")
    load("mrn,notes\n7,Apixaban")
    Patient.objects.update(medical_notes=stored("medical_notes") + "\nDeaf")
    load("mrn,notes\n7,Aspirin")
    assert stored("medical_notes") == "Warfarin\nallergies: None\nAspirin\nDeaf"


def test_every_phone_is_kept_and_one_that_changes_is_replaced():
    load("mrn,name,home phone,mobile\n7,Ada,111,222")
    Patient.objects.update(other_phones="111\n999")
    load("mrn,name,home phone,mobile\n7,Ada,333,222")
    load("mrn,name,home phone,mobile\n7,Ada,333,")
    assert Patient.objects.get().phones == ["222", "333", "999"]


@pytest.mark.parametrize(
    ("columns", "has_left"),
    [
        ("discharge date\n7,2026-06-14", True),
        ("discharged\n7,Yes", True),
        ("status\n7,Discharged", True),
        ("discharge date\n7,03/04/2026", True),
        ("discharge date\n7,15/06/2026 09:00", True),
        ("discharge date\n7,15/06/2026 3:00 pm", False),
        ("discharge date\n7,16/06/26", False),
        ("discharge date\n7,1900-01-01", False),
        ("discharge date\n7,When well", False),
        ("expected discharge\n7,2026-06-01", False),
        ("admitted,discharged\n7,2026-06-10,2026-05-01", False),
        ("admitted,discharged\n7,25/05/2026,01/07/2026", False),
    ],
)
def test_only_a_discharge_that_has_happened_clears_the_ward(ada, time_machine, columns, has_left):
    time_machine.move_to(timezone.make_aware(datetime.fromisoformat("2026-06-15T12:00")))
    assert not load(f"mrn,{columns}").is_refused
    assert stored("ward", "bed", "deleted_at") == (
        ("", "", None) if has_left else ("Elm", "4", None)
    )


def test_a_bed_is_not_taken_along_to_another_ward(ada):
    load("mrn,ward\n7,ELM ward")
    assert stored("bed") == "4"
    load("mrn,ward\n7,Oak")
    assert stored("bed") == ""


def on_wards(*numbers, ward="Elm"):
    return "mrn,name,ward,bed\n" + "".join(f"{n},Ada,{ward},{n}\n" for n in numbers)


def inpatients():
    return "".join(sorted(Patient.objects.exclude(ward=None).values_list("bed", flat=True)))


def test_whoever_a_census_lacks_leaves_unless_in_an_emergency_and_can_come_back():
    load(on_wards(1, 2, 3, 4))
    load(on_wards(5, ward="Oak"))
    make_alert(make_device(Patient.objects.get(record_number="4")))
    load(on_wards(1, 2))
    assert inpatients() == "12345"
    load(on_wards(1, 2, ward="elm Ward"), census=True)
    assert inpatients() == "1245"
    load(on_wards(3))
    assert inpatients() == "12345"


def test_a_census_that_lacks_most_of_a_ward_needs_force():
    load(on_wards(1, 2, 3, 4))
    with pytest.raises(ChoiceNeeded, match=r"3 of the 4 patients on 'Elm'.*cut short"):
        load(on_wards(1), census=True)
    assert load(on_wards(1), census=True, force=True).warnings == ["Many patients leave 'Elm': 3."]
    assert inpatients() == "1"


def test_an_emergency_that_begins_during_a_census_keeps_its_ward():
    load(on_wards(1, 2))
    pending = [make_device(Patient.objects.get(record_number="2"))]
    load(
        on_wards(1),
        census=True,
        progress=lambda stage, _: stage == "Saving" and pending and make_alert(pending.pop()),
    )
    assert inpatients() == "12"


def test_what_looks_dangerous_is_said():
    load("mrn,name\n1,Ada\n2,Bo\n3,Cy")
    warnings = load(
        "mrn,name,died\n1,Bo,y\n2,Cy,y\n3,Ada,y", dry_run=True, accept_names=True
    ).warnings
    assert [each.partition(":")[0].partition(".")[0] for each in warnings[:3]] == [
        "Many names change",
        "Many patients are marked as dead or archived",
        "In row 2, 'Ada' becomes 'Bo'",
    ]


def test_a_choice_of_columns_is_remembered_once_it_has_been_used():
    named = {"Wer": "name", "Tel": ""}
    load("Wer,Tel\nAda,111", columns=named, dry_run=True)
    with pytest.raises(ChoiceNeeded):
        load("Wer,Tel\nAda,111")
    load("Wer,Tel\nAda,111", columns=named)
    assert "earlier file" in load("Liste\nwer;TEL\nBo;222").notes[0]
    assert dict(Patient.objects.values_list("name", "phone")) == {"Ada": "", "Bo": ""}


def test_a_column_that_is_new_to_a_row_undoes_no_correction():
    load("mrn,name,ward\n7,Ada,Elm")
    Patient.objects.update(ward=store_ward("Oak"))
    load("mrn,name,ward,Allergies\n7,Ada,Elm,Nuts")
    assert stored("ward", "medical_notes") == ("Oak", "Allergies: Nuts")
