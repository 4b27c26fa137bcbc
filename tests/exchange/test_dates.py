from datetime import date

import pytest
from django.utils import translation

from exchange.report import ChoiceNeeded
from tests.exchange.files import read, refusals


def born(*dates, **options):
    rows, _ = read("name;dob\n" + "".join(f"Ada;{each}\n" for each in dates), **options)
    return [row.date_of_birth for row in rows]


@pytest.mark.parametrize(
    "written",
    [
        "1941-03-24", "1941/3/24", "19410324", "1941-03-24T00:00:00Z", "24.03.1941", "3/24/1941",
        "3/24/41 12:00 AM", "24-Mar-41", "24th March 1941", "March 24, 1941", "15059",
        "24. März 1941", "24-Mrz-41", "24. Maerz 1941", "24 de marzo de 1941", "24 Maret 1941",
        "24 de Marzo del 1941", "24/03/1941 10.30",
    ],
)  # fmt: skip
def test_a_date_that_can_mean_one_day_only_is_read(written):
    assert born(written) == [date(1941, 3, 24)]


def test_a_later_row_settles_the_order_for_an_earlier_one():
    assert born("03/04/1941", "25/12/1950")[0] == date(1941, 4, 3)
    assert born("03/04/1941", "12/25/1950")[0] == date(1941, 3, 4)


def test_another_column_can_settle_the_order():
    (row,), _ = read("name,dob,date of death\nAda,03/04/1941,25/12/2020")
    assert row.date_of_birth == date(1941, 4, 3)


def test_an_order_that_nothing_settles_is_asked_for():
    with pytest.raises(ChoiceNeeded, match="row 3, column dob, '03/04/1941'"):
        born("05/05/1950", "03/04/1941", "1950-12-25")
    assert born("03/04/1941", date_order="mdy") == [date(1941, 3, 4)]


def test_a_file_with_both_orders_names_a_row_of_each():
    with pytest.raises(ChoiceNeeded, match=r"row 2\) is day first.*row 3\) is month first"):
        born("25/12/1950", "12/25/1950")


def test_a_date_against_the_given_order_is_refused():
    _, report = read("name,dob\nAda,12/25/1950", date_order="dmy")
    assert refusals(report) == [
        "row 2, column dob: '12/25/1950' is not a real date when read day first."
    ]


def test_a_two_digit_year_is_never_in_the_future(time_machine):
    time_machine.move_to(date(2026, 6, 15))
    years = [each.year for each in born("14/06/26", "16/06/26", "13/01/05", "13/01/68")]
    assert years == [2026, 1926, 2005, 1968]


@pytest.mark.parametrize("written", ["31/02/1941", "2999-01-01", "13/13/1941", "24 Mxr 1941"])
def test_an_impossible_birth_date_is_refused(written):
    _, report = read(f"name,dob\nAda,{written}")
    assert refusals(report)[0].startswith(f"row 2, column dob: '{written}'")


def test_no_day_is_invented_for_a_year_alone():
    (row,), report = read("name,dob\nAda,1941")
    assert row.date_of_birth is None
    assert "row 2 has no day" in report.notes[0]


@pytest.mark.parametrize(
    ("word", "has_died"),
    [("Ja", True), ("Sí", True), ("ya", True), ("nein", False), ("Tidak", False)],
)
def test_yes_and_no_are_read_in_every_shipped_language(word, has_died):
    (row,), _ = read(f"name,deceased\nAda,{word}")
    assert row.has_died is has_died


@pytest.mark.parametrize("reader", ["en", "de", "es", "id"])
@pytest.mark.parametrize(
    "months",
    [
        "Januar Februar März April Mai Juni Juli August September Oktober November Dezember",
        "Jan. Feb. Mrz. Apr. Mai Jun. Jul. Aug. Sept. Okt. Nov. Dez.",
        "enero febrero marzo abril mayo junio julio agosto setiembre octubre noviembre diciembre",
        "ENE FEB MAR ABR MAY JUN JUL AGO SEP OCT NOV DIC",
        "Januari Februari Maret April Mei Juni Juli Agustus September Oktober November Desember",
        "Jan Feb Mar Apr Mei Jun Jul Agt Sep Okt Nov Des",
    ],
)
def test_months_are_read_in_every_language_whoever_reads(months, reader):
    with translation.override(reader):
        days = born(*(f"1 {month} 1950" for month in months.split()))
    assert days == [date(1950, month, 1) for month in range(1, 13)]


def test_letters_that_fit_two_months_are_no_month():
    assert "'1 Jui 1950' is not a real date" in refusals(read("name,dob\nAda,1 Jui 1950")[1])[0]


@pytest.mark.parametrize("zero", ["31-Dez-99", "01-ene-00", "31 Des 9999", "00.00.0000"])
def test_a_databases_zero_is_no_death_in_any_language(zero):
    (row,), _ = read(f"name,deceased\nAda,{zero}")
    assert not row.has_died
