from datetime import timedelta

import pytest
from django.utils import timezone

from patients.changes import PatientChange
from patients.stays import Movement, MovementKind
from tests.factories import client_for, edit, make_patient
from tracks.patient_changes import DISCHARGE, update_patient


@pytest.fixture
def ada(db):
    return make_patient(ward="Elm", bed="4")


def stays(patient):
    return [(str(each), each.visit_number, each.until is None) for each in patient.stays.all()]


def move(patient, ward, bed, **movement):
    change = PatientChange({"ward": ward, "bed": bed}) if ward else DISCHARGE
    update_patient(patient, change, by=None, movement=Movement(**movement))


def test_each_bed_is_a_stay_and_other_edits_are_none(ada, viewer):
    edit(ada, bed="5"), edit(ada, phone="1", ward="ELM"), edit(ada, ward="")
    listed = client_for(viewer).get(f"/api/patients/{ada.pk}/stays").json()["results"]
    assert [(each["ward"], each["bed"]) for each in listed] == [("Elm", "5"), ("Elm", "4")]
    assert listed[1]["until"] == listed[0]["since"] < listed[0]["until"]


def test_a_visit_number_is_learnt_kept_by_staffs_moves_and_a_new_one_is_a_new_stay(ada):
    move(ada, "Elm", "4", visit_number="V1")
    edit(ada, bed="5")
    move(ada, "Elm", "5", visit_number="V2")
    assert stays(ada) == [
        ("Elm, bed 4", "V1", False), ("Elm, bed 5", "V1", False), ("Elm, bed 5", "V2", True),
    ]  # fmt: skip


def test_a_correction_a_cancellation_and_a_return_leave_no_stay_that_never_was(ada):
    move(ada, "Oak", "1")
    move(ada, "Oak", "2", kind=MovementKind.CORRECTION)
    assert stays(ada) == [("Elm, bed 4", "", False), ("Oak, bed 2", "", True)]
    move(ada, "Elm", "4", kind=MovementKind.CANCELLATION)
    move(ada, "", "")
    move(ada, "Elm", "4", kind=MovementKind.RETURN)
    assert stays(ada) == [("Elm, bed 4", "", True)]


@pytest.mark.parametrize("days", [-1, 1])
def test_stays_neither_overlap_nor_lie_in_the_future(ada, days):
    move(ada, "Oak", "1", at=timezone.now() + timedelta(days=days))
    first, second = ada.stays.all()
    assert first.since <= first.until == second.since <= timezone.now()
