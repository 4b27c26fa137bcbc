import pytest

from patients.search import find_patients
from tests.factories import make_patient


@pytest.mark.parametrize(
    ("query", "found"),
    [
        ("", ["anna Smith", "Émile O'Brien", "Joanna Smithson"]),
        ("EMILE", ["Émile O'Brien"]),
        ("obrien", ["Émile O'Brien"]),
        ("smith ann", ["anna Smith"]),
        ("smith", ["anna Smith", "Joanna Smithson"]),
        ("thson", ["Joanna Smithson"]),
        ("MRN-00417", ["anna Smith"]),
        ("417", ["anna Smith"]),
        ("020 7946 0001", ["Joanna Smithson"]),
        ("orchard", ["Émile O'Brien"]),
        ("%", []),
        ("_\0", []),
    ],
)
def test_patients_are_found_the_same_way_on_every_database(db, query, found):
    make_patient("Joanna Smithson", phone="+44 20 7946 0001")
    make_patient("Émile O'Brien", address="2 Orchard Lane")
    make_patient("anna Smith", record_number="MRN-00417")
    assert [patient.name for patient in find_patients(query)] == found


def test_a_renamed_patient_is_found_by_the_new_name_only(patient):
    patient.name = "Grace Sample"
    patient.save()
    assert (list(find_patients("grace")), list(find_patients("ada"))) == ([patient], [])
