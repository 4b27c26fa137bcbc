import pytest
from django.core.exceptions import ValidationError

from patients.models import Ward
from patients.wards import find_ward, wards_named
from tests.factories import make_patient

pytestmark = pytest.mark.django_db


def admit(*wards):
    return [make_patient(ward=ward) for ward in wards]


def test_spellings_of_a_name_are_one_ward():
    patients = admit("Ward 3", "3", " WARD  3", "ward3", "Élm", "elm ward", "")
    assert [ward.name for ward in Ward.objects.all()] == ["Ward 3", "Élm"]
    assert [str(each.ward) for each in patients] == [*["Ward 3"] * 4, "Élm", "Élm", "None"]
    assert find_ward("") is None


@pytest.mark.parametrize(
    "names",
    [
        ("Block 1 Ward 11", "Block 11 Ward 1"),
        ("Block I Ward II", "Block II Ward I"),
        ("Ward 1 2", "Ward 12", "Ward 1/2"),
    ],
)
def test_order_and_numbers_count(names):
    assert len({patient.ward for patient in admit(*names)}) == len(names)


def test_wards_are_in_natural_order():
    admit("Ward 10", "Ward 2", "1", "Ward 2b", "Ash")
    assert list(map(str, Ward.objects.all())) == ["1", "Ward 2", "Ward 2b", "Ward 10", "Ash"]


def test_an_alias_makes_no_second_ward():
    ward = Ward.objects.create(name="Cardiology", aliases=["CCU"])
    admit("ccu")
    assert wards_named(["C C U", "cardiology"]) == list(Ward.objects.all()) == [ward]
    with pytest.raises(ValidationError, match="no ward called “Cardio”"):
        wards_named(["Cardio"])
