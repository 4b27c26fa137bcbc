import pytest
from django.core.exceptions import ValidationError

from escalation.models import Step
from patients.models import Patient, Ward
from patients.wards import find_ward, on_wards, wards_named

pytestmark = pytest.mark.django_db


def admit(*wards):
    return [Patient.objects.create(name="Made Up", ward=ward) for ward in wards]


def test_spellings_of_a_name_are_one_ward_and_each_record_keeps_its_own():
    admit("Ward 3", "3", " WARD  3", "ward3", "Élm", "elm ward", "")
    assert [ward.name for ward in Ward.objects.all()] == ["Ward 3", "Élm"]
    found = Patient.objects.filter(on_wards([find_ward("ELM")])).order_by("pk")
    assert [patient.ward for patient in found] == ["Élm", "elm ward"]
    assert find_ward("") is None


def test_wards_are_in_natural_order():
    admit("Ward 10", "Ward 2", "1", "Ward 2b", "Ash")
    assert list(map(str, Ward.objects.all())) == ["1", "Ward 2", "Ward 2b", "Ward 10", "Ash"]


def test_an_alias_makes_no_second_ward():
    ward = Ward.objects.create(name="Cardiology", aliases=["CCU"])
    admit("ccu")
    assert wards_named(["C C U", "cardiology"]) == list(Ward.objects.all()) == [ward]
    with pytest.raises(ValidationError, match="no ward called “Cardio”"):
        wards_named(["Cardio"])


def test_a_step_covers_every_name_of_its_ward_without_the_database(django_assert_num_queries):
    Ward.objects.create(name="Ward 3", aliases=["Stroke unit"])
    Step.objects.create(after_seconds=0, url="json://localhost", ward="3")
    step = Step.objects.get()
    with django_assert_num_queries(0):
        covered = [step.covers("fall", w) for w in ("Ward 3", "stroke unit", "Ward 33", "")]
    assert covered == [True, True, False, False]
