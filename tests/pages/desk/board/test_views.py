import re
from datetime import date, timedelta

import pytest
from django.utils import timezone

from accounts.models import Access
from escalation.models import Delivery, Step
from monitoring.uptime import record_pulse
from patients.models import Patient
from patients.wards import store_ward
from tests.factories import make_alert, make_device, make_patient, make_user
from tracks import calls, workflow
from tracks.facts import own_words


@pytest.fixture
def desk(client, operator, settings):
    settings.MAS_IDLE_LOCK_SECONDS = 0
    client.force_login(operator)
    return client


def cards(response):
    found = re.findall(r'id="alert-(\d+)"[^>]*data-group="(\w+)"', response.text)
    return [(int(pk), group) for pk, group in found]


def test_unanswered_alarms_come_first_with_the_longest_wait_on_top(desk, operator):
    battery, taken, older, newer = make_alert(kind="low_battery"), *(make_alert() for _ in "123")
    workflow.respond(taken.pk, by=operator)
    assert cards(desk.get("/")) == [
        (older.pk, "alarms"),
        (newer.pk, "alarms"),
        (taken.pk, "handled"),
        (battery.pk, "notices"),
    ]


def test_a_new_message_or_a_stall_makes_an_alarm_again_with_no_worker(desk, operator, time_machine):
    forgotten, repeated = make_alert(), make_alert()
    for track in (forgotten, repeated):
        workflow.respond(track.pk, by=operator)
    make_alert(repeated.device)
    assert cards(desk.get("/")) == [(repeated.pk, "alarms"), (forgotten.pk, "handled")]

    time_machine.move_to(timezone.now() + timedelta(minutes=4))
    page = desk.get("/")
    assert cards(page) == [(forgotten.pk, "alarms"), (repeated.pk, "alarms")]
    whole_wait = forgotten.created_at.isoformat(timespec="milliseconds")
    assert f'<time datetime="{whole_wait}" data-timer>' in page.text
    assert "Help is not on its way yet" in page.text


def test_a_card_marks_what_is_unusual_and_keeps_text_as_text(desk, device):
    Patient.objects.update(name="<i>Ada</i>", deleted_at=timezone.now())
    track = make_alert(device, occurred_at=timezone.now() - timedelta(hours=3))
    calls.cancel(track.pk, device)
    card = desk.get("/desk/cards/", {"ids": track.pk}).text
    for words in ("&lt;i&gt;Ada", "Archived", "3 h 00 min", "I am all right", "No location sent"):
        assert words in card


def test_a_card_offers_the_one_action_that_will_work(client, operator, viewer, device):
    def buttons(user):
        client.force_login(user)
        card = client.get("/desk/cards/", {"ids": track.pk}).text
        return re.findall(r'class="button[^>]*>([^<]+)', card)

    track = make_alert(device)
    assert (buttons(operator), buttons(viewer)) == (["Respond"], ["Open"])
    workflow.respond(track.pk, by=operator)
    assert buttons(operator) == ["Open"]
    make_alert(device)
    assert (buttons(operator), buttons(make_user("omar"))) == (["Respond"], ["Take over"])


def test_cards_are_only_those_asked_for_that_are_open(desk, operator):
    asked, finished, _ = make_alert(), make_alert(kind="test"), make_alert()
    workflow.finish(finished.pk, by=operator, outcome="resolved")
    reply = desk.get("/desk/cards/", {"ids": f"{asked.pk},{finished.pk},x,,-1,{'9' * 40}"})
    assert cards(reply) == [(asked.pk, "alarms")]
    assert list(Access.objects.filter(user=operator).values_list("patient_id")) == [
        (asked.patient_id,)
    ]


def test_the_status_and_the_card_agree_on_a_version_that_every_change_moves(
    desk, operator, device, time_machine
):
    def version():
        time_machine.shift(1.1)
        (alert,) = desk.get("/wall/status/").json()["alerts"]
        assert f'data-version="{alert["version"]}"' in desk.get("/").text
        return alert["version"]

    time_machine.move_to(timezone.now())
    track = make_alert(device)
    seen = [version()]
    for change in (
        lambda: workflow.respond(track.pk, by=operator),
        device.patient.save,
        lambda: time_machine.move_to(timezone.now() + timedelta(minutes=4)),
    ):
        change()
        seen.append(version())
    assert len(set(seen)) == 4
    assert version() == seen[-1]


def test_a_flood_hides_neither_an_emergency_nor_what_is_being_handled(desk, operator, monkeypatch):
    monkeypatch.setattr("pages.desk.board.cards.MOST_SHOWN", 2)
    notices = [make_alert(kind="lost_contact") for _ in range(3)]
    taken, fall = make_alert(), make_alert()
    workflow.respond(taken.pk, by=operator)
    shown = [fall.pk, taken.pk, notices[0].pk]
    assert [pk for pk, _ in cards(desk.get("/"))] == shown
    status = desk.get("/wall/status/").json()
    assert {alert["id"] for alert in status["alerts"]} == set(shown)
    assert status["overflowing"]


def test_the_wall_has_initials_and_place_and_nothing_clinical(desk):
    patient = make_patient(
        "Élise van Example",
        ward="Birch",
        bed="4",
        record_number="R-77",
        date_of_birth=date(1941, 3, 4),
        medical_notes="Takes warfarin",
    )
    track = make_alert(make_device(patient))
    wall, card, status = (
        desk.get(path, {"ids": track.pk}).text
        for path in ("/wall/", "/wall/cards/", "/wall/status/")
    )
    for page in (wall, card):
        assert "É.E." in page
        assert "Birch, bed 4" in page
        assert "<form" not in page
    for secret in ("Élise", "Example", "R-77", "years", "warfarin"):
        assert secret not in wall + card + status


def test_the_desk_warns_of_whatever_would_keep_others_from_being_told(desk, time_machine):
    def warnings():
        time_machine.move_to(timezone.now() + timedelta(seconds=1.1))
        live = desk.get("/wall/status/?escalation").json()["warnings"]
        assert live.strip() in desk.get("/").text
        return live

    assert "worker is down" in warnings()
    assert "No escalation step is set" in warnings()
    record_pulse()
    step = Step.objects.create(after_seconds=0, url="json://127.0.0.1")
    assert not warnings().strip()

    track = make_alert()
    Delivery.objects.create(
        track=track,
        step=step,
        recipient=own_words("Sister"),
        state="failed",
        failing_at=timezone.now(),
    )
    assert "Could not notify Sister" in warnings()
    assert "Escalation is failing" in desk.get(track.get_absolute_url()).text


def test_an_alarm_that_no_step_covers_says_so_on_its_card(desk):
    covered, left_out = (make_alert(make_device(make_patient(ward=w))) for w in ("Ward 3", "East"))

    def is_marked(track):
        return "No escalation step" in desk.get(f"/desk/cards/?ids={track.pk}").text

    Step.objects.create(after_seconds=0, url="json://127.0.0.1", ward=store_ward("3"))
    assert (is_marked(covered), is_marked(left_out)) == (False, True)


def test_the_first_steps_are_for_an_administrator_until_they_are_done(desk, administrator):
    assert "Set up MAS" not in desk.get("/").text
    desk.force_login(administrator)
    make_alert(kind="test")
    assert desk.get("/").text.count(">Done<") == 3
    Step.objects.create(after_seconds=0, url="json://127.0.0.1")
    assert "Set up MAS" not in desk.get("/").text


def test_instructions_show_beside_the_risks_and_never_on_the_wall(desk):
    patient = make_patient(medical_notes="Warfarin", instructions="Deaf, so do not wait")
    alert = make_alert(make_device(patient))
    assert "Warfarin; Deaf, so do not wait" in desk.get("/").text
    assert "Deaf, so do not wait" in desk.get(alert.get_absolute_url()).text
    assert "Deaf" not in desk.get("/wall/").text
