import pytest

from patients.phones import tel_link, tidy_phone


@pytest.mark.parametrize(
    ("typed", "region", "stored"),
    [
        ("020 7946 0001", None, "020 7946 0001"),
        ("020 7946 0001", "GB", "+442079460001"),
        ("+44 (0)20 7946 0001", None, "+442079460001"),
        ("+1 613 555 0100", "GB", "+16135550100"),
        ("020 7946 0001 evenings", "GB", "020 7946 0001 evenings"),
        ("4417", "GB", "4417"),
    ],
)
def test_a_number_is_tidied_only_where_nothing_is_lost(settings, typed, region, stored):
    settings.MAS_PHONE_REGION = region
    assert tidy_phone(typed) == stored


@pytest.mark.parametrize(
    ("phone", "link"),
    [
        ("(020) 7946-0001", "tel:02079460001"),
        ("+44 (0)20 7946 0001 after 6", "tel:+442079460001"),
        ("020 7946 0001 / 020 7946 0002", "tel:02079460001"),
        ("15", "tel:15"),
        ("after 18h", ""),
        ("javascript:alert()", ""),
    ],
)
def test_a_link_dials_the_first_number_and_nothing_else(phone, link):
    assert tel_link(phone) == link
