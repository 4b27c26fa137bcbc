"""What each event does to a record, and to an open emergency."""

import pytest

from operations.privacy.erasure import erase_patient
from patients.matching import find_patient
from patients.models import Patient
from tests.factories import edit, make_alert, make_device, make_patient
from tests.integrations.hl7.messages import adt, pid, place, pv1, record, send
from tracks import timeline, workflow
from tracks.models import Change, Track
from tracks.patient_changes import complete_waiting_departures
from tracks.place import place_of

pytestmark = pytest.mark.django_db

ELM, OAK, HOME = ("Elm", "2 B"), ("Oak", "7"), ("", "")
BO = pid("200", "Sample^Bo", f7="19500102")


@pytest.fixture
def ada():
    assert send(adt("A01")) == "AA"
    return record()


@pytest.fixture
def emergency(ada):
    return make_alert(make_device(ada))


def where(alert):
    return place_of(Track.objects.get(pk=alert.pk)).text


def end(alert, operator):
    workflow.respond(alert.pk, by=operator)
    workflow.dispatch(alert.pk, by=operator, state="arrived")
    workflow.finish(alert.pk, by=operator, outcome="helped")


@pytest.mark.parametrize(
    ("event", "visit", "expected"),
    [
        *(
            (event, pv1("Oak^^7^H"), OAK)
            for event in ["A01", "A02", "A04", "A06", "A08", "A12", "A13"]
        ),
        *((event, pv1("Oak^^7"), HOME) for event in ("A03", "A07", "A11")),
        *((e, pv1("Oak^^7"), ELM) for e in ("A05", "A09", "A14", "A15", "A16", "A28", "A31")),
        ("A02", pv1("Elm"), ("Elm", "")),
        ("A02", pv1("Oak&1.2&ISO^Room 1&1.2&ISO^Bed 4"), ("Oak", "Room 1 Bed 4")),
        ("A02", pv1("Oak^^7", "P"), ELM),
        ("A02", pv1("Clinic", "O", "V2"), ELM),
        ("A03", pv1("Clinic", "O", "V2"), ELM),
        ("A03", pv1("ED", "E", "V0"), ELM),
        ("A03", pv1("Elm", "O", "V1"), HOME),
        ("A03", "EVN|A03", HOME),
        ("A07", pv1("Clinic", "O", "V2"), HOME),
        ("A11", pv1("Oak", "P", "V2"), ELM),
        ("A04", pv1("Clinic", "O"), ELM),
        ("A04", pv1("Oak^^7", "P"), ELM),
        ("A08", pv1("Oak^^7", f45="202603041200"), ELM),
        ("A08", pv1("Oak^^7", f45='""'), OAK),
        ("A08", pv1("Oak^^7", f45="18991230"), OAK),
        ("A08", pv1(""), ELM),
        ("A08", pv1("Elm"), ELM),
        ("A08", pv1('Elm^""^""'), ("Elm", "")),
        ("A08", pv1('""'), HOME),
        ("Z99", pv1("Oak^^7"), OAK),
        ("A21", pv1("On leave"), ELM),
        ("A22", pv1("Oak^^7"), OAK),
        ("A22", pv1(""), ELM),
        *((e, pv1("Oak^^7", visit="V2"), OAK) for e in ("A01", "A02", "A04", "A06")),
        *((e, pv1("Oak^^7", visit="V2"), ELM) for e in ("A03", "A08", "A11", "A12", "A13", "Z99")),
        *((e, pv1("Oak^^7", c, "V2"), ELM) for e in ("A02", "A04", "A08") for c in "OPER"),
        *((e, pv1("Oak^^7", c, "V2"), OAK) for e in ("A01", "A06") for c in "OER"),
        ("A02", pv1("Oak^^7") + "\rZBE|1|||INSERT|Y", ELM),
    ],
)
def test_where_an_event_leaves_an_inpatient(ada, event, visit, expected):
    assert send(adt(event, pid(), visit)) == "AA"
    assert (place(), record().is_archived) == (expected, False)


def test_the_ward_may_be_another_component(settings):
    assert "MAS_HL7_WARD" in send(adt("A01", pid(), pv1("^Oak^7")))
    settings.MAS_HL7_WARD = 2
    send(adt("A01", pid(), pv1("North wing^Oak^7^H")))
    assert place() == OAK


def test_a_swap_moves_both_or_neither(ada):
    make_patient("Cy Other", record_number="300")
    assert send(adt("A17", pid(), pv1("Oak^^7"), pid("300", "Sample^Bo"), pv1())).startswith("AE")
    assert place() == ELM
    assert send(adt("A17", pid(), pv1("Oak^^7"), BO, pv1())) == "AA"
    assert (place(), place("200")) == (OAK, ELM)


def test_a_repeat_changes_nothing_and_a_reused_control_id_is_no_repeat(ada):
    first = adt("A02", pid(), pv1("Ash"), control_id="7")
    assert send(first) == send(adt("A02", pid(), pv1("Oak^^7"), control_id="7")) == "AA"
    assert send(first) == send(first.replace("\r", "\n") + "\n") == "AA"
    assert place() == OAK


def test_a_transfer_shows_on_the_open_alert_at_once(emergency):
    news = Change.objects.count()
    send(adt("A02", pid(), pv1("Oak^^7")))
    emergency.refresh_from_db()
    assert (where(emergency), emergency.ward.name, emergency.is_unanswered) == (
        "Oak, bed 7",
        "Oak",
        True,
    )
    assert "Oak, bed 7" in timeline.read(emergency)[-1].text
    assert Change.objects.count() == news + 1


def test_a_discharge_waits_for_the_emergency_to_end(emergency, operator):
    assert "open emergency" in send(adt("A03"))
    complete_waiting_departures()
    assert where(emergency) == "Elm, bed 2 B"
    assert "was discharged" in timeline.read(emergency)[-1].text
    end(emergency, operator)
    assert place() == HOME


def test_a_waiting_discharge_can_be_cancelled(emergency, operator):
    send(adt("A03"))
    send(adt("A13"))
    end(emergency, operator)
    assert place() == ELM


def test_a_bed_that_staff_gave_since_outlasts_a_waiting_discharge(emergency, operator):
    send(adt("A03"))
    edit(record(), ward=OAK[0], bed=OAK[1])
    end(emergency, operator)
    assert place() == OAK


@pytest.mark.parametrize(
    ("fields", "is_dead"),
    [
        ({"f30": "Y"}, True),
        ({"f29": "202001021530"}, True),
        ({"f30": "NO "}, False),
        *(({"f29": day}, False) for day in ("00000000", "19000101", "19300101", "20770101", '""')),
    ],
)
def test_a_death_archives_and_a_senseless_date_does_not(ada, fields, is_dead):
    assert send(adt("A08", pid(**fields), pv1())) == "AA"
    assert (record().is_archived, place()) == (is_dead, HOME if is_dead else ELM)


def test_a_death_never_hides_an_emergency(emergency, operator):
    assert send(adt("A03", pid(f30="Y"), pv1())).startswith("AA")
    assert (record().is_archived, where(emergency)) == (False, "Elm, bed 2 B")
    assert Track.objects.asking_for_attention().get() == emergency
    end(emergency, operator)
    assert record().is_archived


def test_a_death_that_is_taken_back_during_the_emergency_archives_nobody(emergency, operator):
    send(adt("A08", pid(f30="Y")))
    send(adt("A08", pid(f30="N")))
    end(emergency, operator)
    assert not record().is_archived


@pytest.mark.parametrize(
    ("event", "fields", "is_back"),
    [("A08", {"f30": "N"}, True), ("A13", {}, True), ("A08", {}, False), ("A02", {}, False)],
)
def test_what_takes_a_death_back(ada, event, fields, is_back):
    send(adt("A03", pid(f30="Y")))
    send(adt(event, pid(**fields), pv1()))
    assert record().is_archived != is_back


@pytest.mark.parametrize("event", ["A40", "A34", "A47"])
def test_a_merge_keeps_the_record_in_pid(ada, event):
    device = make_device(make_patient(record_number="555"))
    for _ in range(2):
        assert send(adt(event, pid(), "MRG|555")) == "AA"
    device.refresh_from_db()
    assert device.patient == find_patient("555") == ada


def test_either_record_of_a_merge_may_be_unknown(ada):
    device = make_device(ada)
    assert send(adt("A40", pid("101", ""), "MRG|100^^^H^MR", BO, "MRG|999")) == "AA"
    device.refresh_from_db()
    assert device.patient == find_patient("100") == record("101")
    assert (place("101"), record("200").name) == (ELM, "Bo Sample")


def test_a_new_number_makes_no_second_record(ada):
    assert send(adt("A47", pid("101"), "MRG|100^^^H^MR")) == "AA"
    assert Patient.objects.values_list("pk", "record_number").get() == (ada.pk, "101")


def test_another_kind_of_number_in_mrg_merges_no_stranger(ada):
    stranger = make_patient("Cy Other", record_number="555")
    assert send(adt("A47", pid(), "MRG|555^^^STATE^SS")) == "AA"
    assert find_patient("555") == stranger


def test_an_erased_patient_does_not_come_back_under_any_number(ada):
    erase_patient(ada, by=None)
    assert "erased" in send(adt("A01"))
    assert "erased" in send(adt("A01", pid("00100"), pv1()))
    send(adt("A40", pid("101"), "MRG|100"))
    assert "erased" in send(adt("A01", pid("101"), pv1()))
    assert Patient.objects.count() == 1
    assert send(adt("A17", pid(), pv1("Oak^^7"), BO, pv1())) == "AA"
    assert (place("200"), Patient.objects.count()) == (ELM, 2)
