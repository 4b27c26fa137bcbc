import pytest

from tests.escalation.conftest import after, clock, receiver, sender  # noqa: F401
from tests.factories import make_device, make_patient


@pytest.fixture
def inpatient(db):
    return make_patient(
        "Olive Example", ward="Ward 3", bed="7", medical_notes="Warfarin", access_notes="Code 4417"
    )


@pytest.fixture
def pendant(inpatient):
    return make_device(inpatient)
