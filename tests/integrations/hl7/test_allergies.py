import pytest

from tests.exchange.files import load
from tests.factories import edit, make_patient
from tests.integrations.hl7.messages import adt, pid, record, segment, send

pytestmark = pytest.mark.django_db

PENICILLIN = "Allergies: Penicillin (Anaphylaxis)"


def iam(allergen="70618^Penicillin", action="A", reaction="Anaphylaxis", status=""):
    return segment("IAM", f3=allergen, f5=reaction, f6=action, f17=status)


def notes_after(*segments):
    assert send(adt("A60", pid(), *segments)) == "AA"
    return record().medical_notes


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        (iam(), "Nuts (Rash); Latex; Penicillin (Anaphylaxis)"),
        (iam(action=""), "Nuts (Rash); Latex; Penicillin (Anaphylaxis)"),
        (iam("NUTS", "U", "Wheeze; hives"), "Latex; NUTS (Wheeze, hives)"),
        (iam("Nuts", "D"), "Latex"),
        (iam("Nuts", "U", status="E"), "Latex"),
        (iam("Nut", "D"), "Nuts (Rash); Latex"),
        (iam("No known allergies", reaction=""), "Nuts (Rash); Latex"),
    ],
)
def test_an_action_changes_one_allergy_and_keeps_the_others(change, expected):
    make_patient(record_number="100", medical_notes="Warfarin")
    send(adt("A08", pid(), "AL1|1||Nuts||Rash", "AL1|2||Latex"))
    assert notes_after(change) == f"Warfarin\nAllergies: {expected}"


def test_the_last_allergy_can_go_and_come_back():
    assert [notes_after(iam(action=action)) for action in "ADA"] == [PENICILLIN, "", PENICILLIN]
    edit(record(), medical_notes="")
    assert notes_after(iam()) == PENICILLIN


def test_a_list_that_is_out_of_date_takes_no_allergy_away():
    notes_after(iam())
    load("Record number,Allergies\n100,Nuts")
    send(adt("A08", pid(), "AL1|1||No known allergies"))
    assert PENICILLIN in record().medical_notes.splitlines()


@pytest.mark.parametrize("news", [iam(), "AL1|1||Penicillin||Anaphylaxis"])
@pytest.mark.parametrize(
    ("heading", "text"),
    [
        ("Allergies", "No known allergies"),
        ("Allergy", "NKDA"),
        ("Known allergies", "None"),
        ("Medical notes", "No known allergies"),
    ],
)
def test_an_allergy_replaces_an_imported_denial(heading, text, news):
    load(f"Name,Record number,{heading},DNACPR\nAda Example,100,{text},No")
    assert text in record().medical_notes
    assert sorted(notes_after(news).splitlines()) == [PENICILLIN, "DNACPR: No"]


@pytest.mark.parametrize("typed", ["No known allergies", "Allergies: None", "Allergies: Nuts"])
def test_what_staff_typed_stays(typed):
    make_patient(record_number="100", medical_notes=typed)
    assert notes_after(iam(), iam("Nuts", "D")) == f"{typed}\n{PENICILLIN}"


def test_an_allergy_that_does_not_fit_is_refused():
    make_patient(record_number="100", medical_notes="x" * 19_990)
    assert send(adt("A60", pid(), iam())).startswith("AE IAM: It has 20,026 characters")
