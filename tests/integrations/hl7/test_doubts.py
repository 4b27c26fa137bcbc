"""A number that comes with another name, and how staff settle that."""

from datetime import timedelta

import pytest
import time_machine
from django.utils import timezone

from accounts.models import Access
from integrations.hl7.models import Doubt, UnusableMessage
from operations.privacy import retention
from operations.privacy.erasure import erase_patient
from patients.matching import find_patient
from tests.factories import edit, make_alert, make_device, make_patient, make_ward_user
from tests.integrations.hl7.messages import adt, evn, pid, place, pv1, record, send
from tracks.models import Change, Track
from tracks.place import place_of

pytestmark = pytest.mark.django_db

PAGE = "/patients/names/"
ELM, OAK = ("Elm", "2 B"), ("Oak", "7")
BETH = pid(name="Example^Beth", f13="020 7946 0001")
TWINS = adt("A01", BETH, pv1("Oak^^7", visit="V7"))


@pytest.fixture(autouse=True)
def ada(client, operator):
    send(adt("A01"))
    client.force_login(operator)
    return record()


def is_warned(client):
    # Desks share the answer for a second.
    with time_machine.travel(timezone.now() + timedelta(seconds=2)):
        warnings = client.get("/wall/status/").json()["warnings"]
    assert "Example" not in warnings
    return PAGE in warnings


def press(client, answer, doubt=None):
    doubt = doubt or Doubt.objects.earliest("pk").pk
    return client.post(f"{PAGE}{doubt}/", {"answer": answer}, follow=True).text


def state(number="100"):
    return record(number).name, place(number), record(number).disputed_ward


@pytest.mark.parametrize(
    ("event", "born", "visit", "is_renamed"),
    [
        ("A01", "19410304", "V7", False),
        ("A02", "19410304", "", False),
        ("A28", "19410304", "", False),
        ("A08", "19500101", "V7", False),
        ("A31", "", "", False),
        ("A08", "19410304", "", True),
        ("A31", "19410304", "V7", True),
        ("A02", "19500101", "V1", True),
    ],
)
def test_when_the_feed_may_rename(event, born, visit, is_renamed):
    answer = send(adt(event, pid(name="Other^Beth", f7=born), pv1("Oak^^7", visit=visit)))
    assert (answer[:2], record().name) == (
        ("AA", "Beth Other") if is_renamed else ("AE", "Ada Example")
    )
    assert is_renamed or place() == ELM


def test_a_transfer_gives_a_real_name_and_an_older_message_does_not_take_it_back():
    unknown = pid("200", "Female^Trauma", f7="19600101")
    send(adt("A01", evn("0900"), unknown, pv1()))
    assert send(adt("A02", evn("1100"), pid("200", "Sample^Bo"), pv1("Oak^^7"))) == "AA"
    assert send(adt("A08", evn("1000"), unknown, pv1())) == "AA"
    assert (state("200"), record("200").date_of_birth.year) == (("Bo Sample", OAK, ""), 1941)


def test_only_the_current_stays_number_renames():
    send(adt("A03"))
    assert send(adt("A02", BETH, pv1()))[:2] == "AE"
    edit(record(), ward="Elm")
    assert send(adt("A02", BETH, pv1(visit="")))[:2] == "AE"


def test_the_desk_is_warned_and_the_open_alert_shows_both_beds(ada, client):
    alert, news = make_alert(make_device(ada)), Change.objects.count()
    assert send(TWINS)[:2] == "AE"
    where = place_of(Track.objects.get(pk=alert.pk))
    assert (where.line, where.is_doubtful) == ("Elm, bed 2 B, or Oak, bed 7", True)
    assert (Change.objects.count(), record().phone, is_warned(client)) == (news + 1, "", True)
    page = client.get(PAGE).text
    assert all(each in page for each in ("Ada Example", "Beth Example", "1941", "Oak, bed 7"))
    assert Access.objects.get(action="viewed", where="HL7 message").patient_id == ada.pk
    press(client, "other")
    assert place_of(Track.objects.get(pk=alert.pk)).line == "Elm, bed 2 B"
    assert Change.objects.count() == news + 2


def test_a_doubt_that_names_no_other_bed_is_listed_and_warns_nobody(client):
    send(adt("A01", BETH, pv1(visit="V7")))
    assert (is_warned(client), "Beth Example" in client.get(PAGE).text) == (False, True)


def test_same_person_applies_its_messages_in_order_and_is_remembered(client, operator):
    later = adt("A02", BETH, pv1("Ash^^3", visit="V7"))
    for message in (TWINS, later, adt("A60", BETH, "IAM|1||Latex|||A")):
        send(message)
    assert client.get(PAGE).text.count('value="same"') == 1
    assert "Beth Example, Ash, bed 3" in press(client, "same")
    assert state() == ("Beth Example", ("Ash", "3"), "")
    assert (record().phone, record().medical_notes) == ("020 7946 0001", "Allergies: Latex")
    assert Access.objects.filter(user=operator, action="changed", where="HL7 message").exists()
    assert not is_warned(client)
    assert (UnusableMessage.objects.count(), Doubt.objects.count()) == (0, 0)
    assert send(TWINS) == send(adt("A28", pid())) == "AA"
    assert place() == ("Ash", "3")


def test_someone_else_clears_the_doubt_and_the_message_does_not_raise_it_again(client):
    send(TWINS)
    press(client, "other")
    for again in (TWINS, adt("A01", BETH, pv1("Oak^^7", visit="V7"))):
        assert send(again)[:2] == "AE"
    assert (state(), is_warned(client)) == (("Ada Example", ELM, ""), False)
    assert "Beth" not in client.get(PAGE).text


@pytest.mark.parametrize("first", ["same", "other"])
@pytest.mark.parametrize("second", ["same", "other"])
def test_only_the_first_answer_counts(client, first, second):
    send(TWINS)
    doubt = Doubt.objects.get().pk
    press(client, first, doubt)
    assert "settled already" in press(client, second, doubt)
    assert state() == (("Beth Example", OAK, "") if first == "same" else ("Ada Example", ELM, ""))


@pytest.mark.parametrize(("bed", "visit"), [(("Ash", "3"), "V1"), (OAK, "V7")])
def test_a_move_since_ends_the_warning_and_outlasts_the_answer(client, bed, visit):
    send(TWINS)
    edit(record(), ward=bed[0], bed=bed[1])
    send(TWINS)
    assert not is_warned(client)
    press(client, "same")
    assert state() == ("Beth Example", bed, "")
    assert record().stays.get(until=None).visit_number == visit


@pytest.mark.parametrize(
    ("answers", "own", "partners"),
    [
        ([], ("Ada Example", ELM, "Oak"), (OAK, "Elm")),
        ([("100", "same")], ("Beth Example", OAK, ""), (ELM, "")),
        ([("100", "other")], ("Ada Example", ELM, ""), (OAK, "Elm")),
        ([("200", "same")], ("Ada Example", ELM, "Oak"), (ELM, "")),
        ([("200", "same"), ("100", "same")], ("Beth Example", OAK, ""), (ELM, "")),
        ([("200", "other"), ("100", "same")], ("Beth Example", OAK, ""), (OAK, "")),
    ],
)
def test_a_refused_swap_leaves_both_beds_in_doubt(client, answers, own, partners):
    bo = pid("200", "Sample^Bo")
    send(adt("A01", bo, pv1("Oak^^7", visit="V2")))
    assert send(adt("A17", bo, pv1(visit="V2"), BETH, pv1("Oak^^7", visit="")))[:2] == "AE"
    for number, answer in answers:
        press(client, answer, Doubt.objects.get(patient=record(number)).pk)
    assert (state(), state("200")[1:]) == (own, partners)


def test_a_merge_whose_former_name_is_someone_elses_waits_for_staff(ada, client):
    other = make_patient("Cy Other", record_number="555")
    assert send(adt("A40", pid(), "MRG|555||||||Stranger^Di")).startswith("AE MRG-7")
    assert find_patient("555") == other
    assert all(each in client.get(PAGE).text for each in ("Di Stranger", "cannot be undone"))
    press(client, "same")
    assert find_patient("555") == ada


def test_a_merge_whose_former_name_fits_is_applied(ada):
    make_patient("Trauma Female", record_number="555")
    assert send(adt("A40", pid(), "MRG|555||||||Female^Trauma")) == "AA"
    assert find_patient("555") == ada


@pytest.mark.parametrize("loss", ["expired", "cut short", "renumbered"])
def test_without_the_whole_message_the_name_and_bed_still_apply(ada, client, loss):
    send(TWINS + "\rOBX|1|ED|" + "A" * 20_000 * (loss == "cut short"))
    if loss == "expired":
        with time_machine.travel(timezone.now() + timedelta(days=15)):
            retention.enforce()
    elif loss == "renumbered":
        edit(ada, record_number="101")
    assert "send it again" in press(client, "same")
    assert state("101" if loss == "renumbered" else "100") == ("Beth Example", OAK, "")


def test_a_message_that_still_cannot_be_used_changes_nothing(client):
    send(adt("A01", BETH, pv1("x" * 101, visit="V7")))
    assert "PV1-3" in press(client, "same")
    assert (record().name, record().accepted_names, Doubt.objects.count()) == ("Ada Example", "", 1)


def test_only_an_operator_who_may_see_the_patient_settles_it(client, viewer):
    send(TWINS)
    client.force_login(make_ward_user("other", "Ash"))
    assert (is_warned(client), "Beth" in client.get(PAGE).text) == (False, False)
    press(client, "same")
    client.force_login(viewer)
    assert "Only operators" in press(client, "same")
    assert (is_warned(client), record().name) == (True, "Ada Example")
    client.force_login(make_ward_user("own", "Elm"))
    assert is_warned(client)
    press(client, "same")
    assert state() == ("Beth Example", OAK, "")


def test_erasure_and_retention_reach_doubts(ada, client):
    send(TWINS)
    erase_patient(make_patient("Beth Example"), by=None)
    assert list(Doubt.objects.values_list("name", "date_of_birth")) == [("", None)]
    press(client, "other")
    with time_machine.travel(timezone.now() + timedelta(days=15)):
        retention.enforce()
    assert not Doubt.objects.exists()
    send(TWINS)
    erase_patient(ada, by=None)
    assert (Doubt.objects.count(), is_warned(client)) == (0, False)
