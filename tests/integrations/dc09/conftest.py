import pytest

from tests.factories import make_device


@pytest.fixture
def hub(patient):
    return make_device(patient, "Hub", identifier="0831")
