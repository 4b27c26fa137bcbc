"""The database and the node's copy find the same person behind a number, an account or a topic."""

import pytest

from escalation.models import Step
from outage import snapshot
from patients.senders import find_sender
from tests.factories import make_device, make_patient
from tracks import archive


@pytest.fixture
def whose(copier, gateway):
    Step.objects.create(after_seconds=0, url="json://127.0.0.1")

    def find(identifier, its_type="phone"):
        copier.refresh()
        patient = find_sender(identifier, its_type).patient
        assert find_sender(identifier, its_type, snapshot.SNAPSHOT).patient == patient
        return patient

    return find


@pytest.mark.parametrize("region", [None, "GB"])
def test_a_number_is_found_however_either_side_spells_it(whose, settings, region):
    settings.MAS_PHONE_REGION = region
    for n, typed in enumerate(["+44 7700 900", "07700-900", "0044 7700 900", "+44 (0)7700 900"]):
        wearer = make_device(make_patient(), identifier=f"{typed}1{n}0").patient
        owner = make_patient(phone=f"{typed}2{n}0 (mobile)")
        second = make_patient(other_phones=f"020 7946 0001\n{typed}3{n}0")
        found = [whose(f"+447700900{group}{n}0") for group in (1, 2, 3)]
        assert found == [wearer, owner, second]
    assert whose("07700900100") == whose("+447700900100") is not None


def test_another_countrys_number_is_not_taken_for_a_national_one(whose, settings):
    settings.MAS_PHONE_REGION = "GB"
    make_patient(phone="07700 900123")
    assert whose("+337700900123") is None


def test_a_shared_number_is_nobodys_until_one_patient_is_left_or_a_device_has_it(whose):
    one, other = (make_patient(name, phone="+442079460001") for name in ("Ada", "Bo"))
    make_patient("Cy", emergency_phone="+442079460002")
    assert whose("+442079460001") is whose("+442079460002") is None
    archive.archive_patient(other, by=None)
    assert whose("+442079460001") == one
    make_device(other, identifier="+442079460001")
    assert whose("+442079460001") == other


def test_an_account_matches_without_its_zeros_and_only_as_an_account(whose, patient):
    make_device(patient, identifier="0a831", identifier_type="account")
    assert whose("00A831", "account") == patient
    assert whose("0a831") is whose("0a831", "topic") is whose("000", "account") is None
    # A clash that an earlier release let in.
    make_device(other := make_patient("Bo"))
    other.devices.update(identifier="A831")
    assert (whose("A831", "account"), whose("00A831", "account")) == (other, None)
