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
        ("0033 1 23 45 67 89", "GB", "+33123456789"),
        ("1 (201) 555-0123", "US", "+12015550123"),
        ("02 1234 5678", "IT", "+390212345678"),
        ("011 15-2345-6789", "AR", "+5491123456789"),
        # 015 dials abroad, although 1599 123456 is an Israeli number.
        ("01599123456", "IL", "01599123456"),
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


@pytest.mark.parametrize("region", [None, "GB"])
@pytest.mark.parametrize(
    "typed",
    [
        *("020 7946 0123 (9-5)", "020/79460123", "Room 101: 020 7946 0123", "020 7946 0123 (2)"),
        *("Flat 2 020 7946 0123", "020 7946 0123 x12", "020 7946 0123 ext. 4", "020 7946 0123/4"),
        *("020 7946 0123 9am-5pm", "020 7946 0123 24h", "020 7946 0123 24/7", "1. 020 7946 0123"),
        *("020 7946 0123 9:00-17:00", "since 12.03.2024 020 7946 0123", "020\u20137946\u20130123"),
        *("\u202a020 7946 0123\u202c", "\u0660\u0662\u0660 7946 0123", "(020) 7946.0123 (home)"),
    ],
)
def test_nothing_that_stands_beside_a_number_is_dialled(settings, region, typed):
    settings.MAS_PHONE_REGION = region
    assert tel_link(typed) == "tel:02079460123"


@pytest.mark.parametrize("region", [None, "GB", "DE"])
@pytest.mark.parametrize(
    "typed",
    [
        *(
            "Room 101",
            "020 7946 0123 9-5",
            "020 7946 0123 020 7946 0124",
            "Zimmer 12 020 7946 0123",
        ),
        *("4.42079E+11", "2079460123.0", "4417/4418", "030 1234567 9-5"),
    ],
)
def test_no_link_sooner_than_a_wrong_one(settings, region, typed):
    settings.MAS_PHONE_REGION = region
    assert tel_link(tidy_phone(typed)) == ""


@pytest.mark.parametrize(
    "typed",
    ["+7 912 345-67-89", "01 23 45 67 89", "+43 1/794 60 12", "1 (613) 555-0100", "555-0100"],
)
def test_other_countries_ways_of_grouping_are_dialled_whole(typed):
    assert tel_link(typed) == "tel:" + "".join(c for c in typed if c in "+0123456789")


def test_opening_hours_do_not_become_part_of_a_stored_number(settings):
    settings.MAS_PHONE_REGION = "DE"
    assert tel_link(tidy_phone("030 1234567 (9-5)")) == "tel:0301234567"
