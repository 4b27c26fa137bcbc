"""Which messages move a patient, in which order, and the stays that they leave."""

from datetime import UTC, datetime

import pytest
import time_machine

from tests.factories import edit, end, make_alert, make_device, make_patient
from tests.integrations.hl7.messages import adt, evn, pid, place, pv1, record, segment, send
from tracks.archive import restore_patient
from tracks.merge import merge_patients

pytestmark = pytest.mark.django_db


def feed(*steps):
    """Each is such as "A02 V1 Oak 1030". A dash is an empty field, and the rest may be left out."""
    for step in steps:
        event, visit, ward, at, kind = [*step.replace(" -", " ").split(" "), "", "", ""][:5]
        where = pv1(ward and f"{ward}^^1", kind or "I", visit)
        assert send(adt(event, evn(at), pid(), where))[:2] == "AA"
    return place()[0]


def stays():
    return [
        (
            stay.visit_number,
            stay.ward.name,
            f"{stay.since:%H%M}",
            f"{stay.until or stay.since:%H%M}",
        )
        + ("open",) * (stay.until is None)
        for stay in record().stays.all()
    ]


@pytest.fixture(autouse=True)
def _in_utc(settings):
    settings.TIME_ZONE = "UTC"


@pytest.mark.parametrize("event", ["A02", "A03", "A04", "A08", "A11", "A12", "A21", "Z99"])
@pytest.mark.parametrize(
    ("before", "ward"),
    [
        (["A01 V1 Elm", "A01 V2 Oak"], "Oak"),
        (["A01 V1 Elm", "A03 V1 Elm", "A01 V2 Oak"], "Oak"),
        (["A01 V1 Elm", "A03 V1 Elm"], ""),
        (["A01 V1 Elm", "A11 V1 Elm"], ""),
    ],
)
def test_an_earlier_or_ended_visit_changes_the_details_and_not_the_bed(event, before, ward):
    feed(*before)
    assert send(adt(event, pid(f13="020 7946 0001"), pv1("Ash^^3"))) == "AA"
    assert (place()[0], record().phone, record().on_leave) == (ward, "020 7946 0001", False)


@pytest.mark.parametrize(
    ("steps", "ward"),
    [
        (["A02 V1 Oak 1100", "A02 V1 Ash 1000"], "Oak"),
        (["A02 V1 Oak 1100", "A02 V1 Ash 1100"], "Ash"),
        (["A02 V1 Oak 1100", "A02 V1 Ash"], "Ash"),
        (["A02 V1 Oak 1100", "A08 V1 Elm 1000"], "Oak"),
        (["A02 V1 Oak 1100", "A03 V1 Elm 1000"], "Oak"),
        (["A02 V1 Oak 1100", "Z99 V1 Ash 0900"], "Oak"),
        (["A02 V1 Oak 1100", "A01 V2 Ash 1000"], "Ash"),
        (["A08 V1 Elm 1100", "A02 V1 Ash 1000"], "Ash"),
        (["A08 V1 Oak 1100", "A02 V1 Ash 1000"], "Oak"),
        (["A03 V1 Elm 1100", "A02 V1 Ash 1000"], ""),
        (["A03 V1 Elm 1100", "A01 V1 Elm 0900"], ""),
        (["A03 V1 Elm 1100", "A01 V1 Ash 1200"], "Ash"),
        (["A03 - Elm 1100", "A02 - Ash 1000"], ""),
        (["A03 - Elm 1100", "A08 - Ash 1200"], ""),
        (["A03 - Elm 1100", "A04 - ED 1200 E"], "ED"),
        (["A03 V1 Elm 1100", "A02 V2 Clinic 1200 O"], ""),
        (["A03 V1 Elm 1100", "A03 V2 Elm 1300", "A01 V2 Elm 1200"], ""),
        (["A03 V1 Elm 1100", "A03 V2 Elm 1300", "A08 V2 Elm 1400"], ""),
        (["A02 V1 Oak 1100", "A12 V1 Elm 0800"], "Elm"),
        (["A02 V1 Oak 1100", "A12 V1"], "Elm"),
        (["A02 V1 Oak 1100", "A12 V1 Elm 1200", "A02 V1 Ash 1030"], "Ash"),
        (["A02 V1 Oak 1100", "A11 V1 Oak 0800"], ""),
        (["A11 V1 Elm 1000", "A01 V1 Oak 0850"], "Oak"),
        (["A03 V1 Elm 1100", "A13 V1"], "Elm"),
        (["A02 V1 Oak 1100", "A03 V1 Oak 1200", "A13 V1 Oak", "A02 V1 Ash 1000"], "Oak"),
        (["A03 V1 Elm", "A01 V2 Oak", "A13 V1 Elm"], "Oak"),
        (["A03 V1 Elm", "A01 V2 Oak", "A03 V2 Oak", "A13 V1 Elm"], ""),
        (["A03 V1 Elm", "A01 V2 Oak", "A11 V2 Oak", "A13 V1 Elm", "A02 V1 Ash"], "Ash"),
        (["A06 V3 Oak 1100", "A07 V2 Clinic 1000 O"], "Oak"),
    ],
)
def test_what_wins_after_an_admission_at_nine(steps, ward):
    assert feed("A01 V1 Elm 0900", *steps) == ward


@pytest.mark.parametrize(
    ("times", "sent_at", "since"),
    [
        ({"f2": "202610241200", "f6": "202610241100"}, "", "24 10:00"),
        ({"f2": "202610241200", "f6": "20261024"}, "", "24 11:00"),
        ({"f2": "20261024120030.5+0530"}, "", "24 06:30"),
        ({"f2": "202610241200"}, "-0400", "24 16:00"),
        # The clocks went back at 02:00 that night.
        ({"f2": "202610250110"}, "", "25 01:10"),
        ({"f2": "202610250150"}, "", "25 00:50"),
        *(({"f6": at}, "", "25 01:20") for at in ("", "202610260000", "202613450000", "0" * 14)),
    ],
)
@time_machine.travel(datetime(2026, 10, 25, 1, 20, tzinfo=UTC), tick=False)
def test_when_an_event_happened(settings, times, sent_at, since):
    settings.TIME_ZONE = "Europe/London"
    send(adt("A01", segment("EVN", **times), pid(), pv1()).replace("120000|", f"120000{sent_at}|"))
    assert f"{record().stays.get().since:%d %H:%M}" == since


def test_stays_have_the_visits_number_and_the_events_times():
    feed("A01 V1 Elm 0900", "A02 V1 Oak 1000", "A03 V1 Oak 1100", "A01 V2 Ash 1200")
    assert stays() == [
        ("V1", "Elm", "0900", "1000"),
        ("V1", "Oak", "1000", "1100"),
        ("V2", "Ash", "1200", "1200", "open"),
    ]


@pytest.mark.parametrize(
    ("steps", "ward"),
    [
        (["A02 V1 Oak 1000", "A12 V1 Elm 1100"], "Elm"),
        (["A03 V1 Elm 1000", "A13 V1 Elm 1100"], "Elm"),
        (["Z99 V1 Oak 1000"], "Oak"),
    ],
)
def test_what_did_not_happen_leaves_no_stay(steps, ward):
    feed("A01 V1 Elm 0900", *steps)
    assert stays() == [("V1", ward, "0900", "0900", "open")]


def test_a_stay_that_staff_began_takes_an_inpatients_number_and_no_other():
    make_patient(record_number="100", ward="Elm")
    assert feed("A03 V0 ED - E", "A02 V0 Dialysis - R") == "Elm"
    assert feed("A03 V1 Elm", "A08 V1 Elm") == ""
    assert record().stays.get().visit_number == "V1"


def test_after_staff_have_discharged_only_a_later_move_brings_a_patient_back():
    feed("A01 V1 Elm 0900")
    edit(record(), ward="", bed="")
    assert feed("A08 V1 Elm", "A02 V1 Oak 1000") == ""
    assert feed("A02 V1 Oak") == "Oak"


def test_a_visit_that_the_hospital_ended_does_not_reach_a_bed_that_staff_gave_since():
    feed("A01 V1 Elm", "A03 V1 Elm")
    edit(record(), ward="Oak")
    assert feed("A03 V1 Elm", "A08 V1 Elm") == "Oak"


def test_a_ward_that_was_erased_can_be_given_again():
    feed("A01 V1 Elm")
    send(adt("A08", pid(), pv1('""')))
    assert feed("A08 V1 Oak") == "Oak"


def test_a_merged_records_discharge_does_not_end_the_survivors_visit():
    feed("A01 V1 Elm")
    for event in ("A01", "A03"):
        send(adt(event, pid("200"), pv1("ED", "E", "V0")))
    merge_patients(record(), record("200"), by=None)
    assert feed("A02 V1 Oak") == "Oak"


@pytest.mark.parametrize("visit", ["V1", "-"])
@pytest.mark.parametrize(
    ("step", "during", "after"),
    [
        ("A02 {} Oak 1000", "Elm", ""),
        ("A08 {} Elm 1200", "Elm", ""),
        ("A13 {} Elm 1200", "Elm", "Elm"),
        ("A04 V2 ED 1200 E", "ED", "ED"),
    ],
)
def test_while_a_discharge_waits_its_visit_has_ended(operator, visit, step, during, after):
    feed(f"A01 {visit} Elm 0900")
    alert = make_alert(make_device(record()))
    assert feed(f"A03 {visit} Elm 1100", step.format(visit)) == during
    end(alert, operator)
    assert place()[0] == after


@pytest.mark.parametrize(
    ("steps", "is_away"),
    [
        ([], True),
        (["A08 V1 Elm 1100"], True),
        (["A22 V1 Elm 0930"], True),
        (["A22 V1 Elm 1100"], False),
        (["A52 V1 Elm 0930"], False),
        (["A22 V1 Elm 1100", "A53 V1 Elm"], True),
        (["A02 V2 Elm"], False),
    ],
)
def test_leave_keeps_the_bed_and_the_stay(steps, is_away):
    assert feed("A01 V1 Elm 0900", "A21 V1 - 1000", *steps) == "Elm"
    assert (record().on_leave, record().bed) == (is_away, "1")
    assert stays()[0][:3] == ("V1", "Elm", "0900")


def test_a_late_message_does_not_take_a_death_back():
    feed("A01 V1 Elm 0900")
    send(adt("A08", evn("1100"), pid(f30="Y"), pv1()))
    send(adt("A02", evn("1000"), pid(f30="N"), pv1("Oak")))
    assert (record().is_archived, place()[0]) == (True, "")
    send(adt("A08", evn("1200"), pid(f30="N"), pv1()))
    assert (record().is_archived, place()[0]) == (False, "Elm")


def test_the_feed_moves_a_patient_again_once_staff_have_taken_a_death_back():
    feed("A01 V1 Elm")
    send(adt("A08", pid(f30="Y"), pv1()))
    assert feed("A02 V1 Oak") == ""
    restore_patient(record(), by=None)
    assert feed("A02 V1 Ash") == "Ash"
