from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

from django.db import connection
from django.utils import timezone

from patients.devices import (
    CHECK_IN_SECONDS,
    LINK_LIFETIME,
    find_device,
    offer_pairing,
    redeem_pairing,
)
from patients.models import Device
from tests.factories import make_device


def redeem(link):
    return redeem_pairing(link.partition("#pair=")[2])


def test_the_phone_gets_a_token_of_its_own_and_the_first_keeps_working(device):
    token = redeem(device.pairing_url).token
    assert token != device.token
    assert find_device(token) == find_device(device.token) == device


def test_pairing_again_shuts_out_the_earlier_phone(device):
    earlier = redeem(device.pairing_url)
    later = redeem(offer_pairing(device))
    assert (find_device(earlier.token), find_device(later.token)) == (None, device)


def test_a_new_link_replaces_the_one_before(device):
    offer_pairing(device)
    assert redeem(device.pairing_url) is None


def test_a_link_expires(device, time_machine):
    time_machine.move_to(timezone.now() + LINK_LIFETIME)
    assert redeem(device.pairing_url) is None


def test_a_revoked_device_cannot_be_paired(device):
    Device.objects.update(revoked_at=timezone.now())
    assert redeem(device.pairing_url) is None


def test_a_paired_phone_is_expected_to_check_in_as_staff_chose_or_by_default(device, patient):
    paired = redeem(device.pairing_url).device
    assert paired.check_in_seconds == CHECK_IN_SECONDS
    assert paired.last_seen_at == paired.paired_at is not None
    assert redeem(make_device(patient, check_in_seconds=7).pairing_url).device.check_in_seconds == 7


def test_of_phones_that_race_for_a_link_one_is_paired(transactional_db, device):
    together = Barrier(4)

    def race(_):
        together.wait()
        try:
            return redeem(device.pairing_url)
        finally:
            connection.close()

    with ThreadPoolExecutor(4) as phones:
        [winner] = filter(None, phones.map(race, range(4)))
    assert find_device(winner.token) == device
