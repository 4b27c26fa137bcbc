from datetime import date

import pytest

from patients.matching import accept_name, is_someone_else
from patients.models import Patient

BORN, OTHER_DAY = date(1941, 3, 4), date(1939, 8, 1)


def ann():
    return Patient(name="Ann Marie Roe", date_of_birth=BORN)


@pytest.mark.parametrize("born", [BORN, date(1941, 4, 3), OTHER_DAY, None])
@pytest.mark.parametrize(
    "name",
    ["Beth Roe", "Beth Marie Roe", "Beth A M Roe", "ROE Beth", "Roe, Beth", "R Roe", "Sue Poe"],
)
def test_another_given_name_is_someone_else_whatever_the_birth_date(name, born):
    assert is_someone_else(ann(), name, born)


@pytest.mark.parametrize("born", [BORN, OTHER_DAY, None])
@pytest.mark.parametrize(
    "name", ["Ann Roe", "Roe Ann", "ROE, ANN", "Mrs A. Roe", "Roe A M", "Ann Marrie Roe", "Unknown"]
)
def test_initials_order_titles_and_slips_are_no_difference(name, born):
    assert not is_someone_else(ann(), name, born)


def test_a_family_name_can_change_but_not_with_the_birth_date():
    found = [is_someone_else(ann(), "Ann Poe", born) for born in (BORN, None, OTHER_DAY)]
    assert found == [False, False, True]


def test_a_name_that_staff_have_accepted_is_theirs_and_so_is_the_one_before():
    patient = ann()
    accept_name(patient, "Nancy Roe")
    patient.name = "Nancy Roe"
    found = [is_someone_else(patient, name, BORN) for name in ("Ann Roe", "Nancy Roe", "Beth Roe")]
    assert found == [False, False, True]
