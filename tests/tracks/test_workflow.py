import pytest
from django.utils import timezone

from patients.position import Fix
from tests.factories import make_alert, make_device, make_patient, make_user
from tracks import calls, endings, intake, timeline, workflow
from tracks.callers import HelpCall
from tracks.facts import own_words
from tracks.models import Ambulance, Track
from tracks.rules import ActionRefused, InvalidChoice

STAND_DOWN = {"informant": "her son", "reason": "He is with her.", "outcome": "fell_unhurt"}


@pytest.fixture
def pending(device):
    return make_alert(device).pk


@pytest.fixture
def taken(pending, operator):
    return workflow.respond(pending, by=operator).pk


@pytest.fixture
def son(patient):
    return patient.contacts.create(name="Ben", relation="son")


@pytest.fixture
def ambulance(db):
    return Ambulance.objects.create(name="A1")


class TestResponding:
    def test_it_takes_the_alert_and_asks_for_an_ambulance(self, pending, operator):
        track = workflow.respond(pending, by=operator)
        assert (track.status, track.owner, track.is_unanswered) == (2, operator, False)
        assert (track.dispatch.state, track.dispatch.team) == ("requested", "ambulance")

    def test_ward_staff_go_to_a_patient_on_a_ward_unless_told_otherwise(self, operator):
        alert = make_alert(make_device(make_patient(ward="3 East")))
        assert workflow.respond(alert.pk, by=operator).dispatch.team == "ward"
        track = workflow.dispatch(alert.pk, by=operator, state="en_route", team="ambulance")
        assert track.dispatch.team == "ambulance"

    def test_the_second_operator_is_told_who_was_first_and_may_take_over(self, taken):
        colleague = make_user("colin")
        with pytest.raises(ActionRefused, match="olga has this alert"):
            workflow.respond(taken, by=colleague)
        assert workflow.respond(taken, by=colleague, takeover=True).owner == colleague

    def test_responding_again_leaves_the_dispatch_as_it_is(self, taken, operator, device):
        workflow.dispatch(taken, by=operator, state="en_route")
        make_alert(device)
        assert workflow.respond(taken, by=operator).dispatch.state == "en_route"

    def test_a_double_click_writes_one_entry(self, taken, operator):
        assert workflow.respond(taken, by=operator).events.count() == 1

    def test_a_late_response_does_not_reopen_a_finished_alert(self, taken, operator):
        workflow.stand_down(taken, by=operator, **STAND_DOWN)
        with pytest.raises(ActionRefused, match="finished"):
            workflow.respond(taken, by=operator, takeover=True)

    @pytest.mark.parametrize(
        ("action", "fields"),
        [
            (workflow.log_call, {"outcome": "no_answer"}),
            (workflow.dispatch, {"state": "en_route"}),
            (workflow.recall, {}),
            (workflow.stand_down, STAND_DOWN),
            (workflow.finish, {"outcome": "helped"}),
            (workflow.snooze, {"minutes": 5}),
        ],
    )
    def test_it_comes_before_anything_else(self, pending, operator, action, fields):
        with pytest.raises(ActionRefused, match="Respond first"):
            action(pending, by=operator, **fields)


class TestRecalling:
    def call(self, taken, operator, son, calls):
        for who, outcome in calls:
            workflow.log_call(
                taken,
                by=operator,
                outcome=outcome,
                contact_id=son.pk if who == "son" else None,
                emergency_phone=who == "emergency phone",
            )

    @pytest.mark.parametrize(
        "calls",
        [
            [],
            [("patient", "no_answer")],
            [("patient", "needs_help")],
            [("son", "no_help_needed")],
            [("emergency phone", "no_help_needed")],
            [("patient", "no_help_needed"), ("patient", "no_answer")],
            [("patient", "no_help_needed"), ("son", "needs_help")],
            [("patient", "no_help_needed"), ("son", "needs_help"), ("son", "no_help_needed")],
        ],
    )
    def test_help_keeps_going_unless_the_patient_needs_none(self, taken, operator, son, calls):
        self.call(taken, operator, son, calls)
        with pytest.raises(ActionRefused, match="Call the patient"):
            workflow.recall(taken, by=operator)
        assert Track.objects.get().dispatch.state == "requested"

    @pytest.mark.parametrize(
        "calls",
        [
            [("patient", "no_help_needed")],
            [("son", "needs_help"), ("patient", "no_help_needed"), ("son", "no_answer")],
        ],
    )
    def test_the_patients_own_word_allows_it(self, taken, operator, son, calls):
        self.call(taken, operator, son, calls)
        track = workflow.recall(taken, by=operator)
        assert (track.status, track.outcome, track.dispatch.state) == (3, "false_alarm", "recalled")

    def test_a_message_after_the_call_needs_another_call(self, taken, operator, device):
        workflow.log_call(taken, by=operator, outcome="no_help_needed")
        make_alert(device)
        workflow.respond(taken, by=operator)
        with pytest.raises(ActionRefused, match="Call them again"):
            workflow.recall(taken, by=operator)

    def test_a_stand_down_names_its_informant(self, taken, operator):
        track = workflow.stand_down(taken, by=operator, **STAND_DOWN)
        assert (track.ending, track.dispatch.state) == ("stood_down", "recalled")
        assert "her son" in timeline.read(track)[-1].text

    def test_another_patients_contact_cannot_be_logged(self, taken, operator):
        stranger = make_patient("Other").contacts.create(name="Cy")
        with pytest.raises(InvalidChoice):
            workflow.log_call(taken, by=operator, outcome="no_answer", contact_id=stranger.pk)


class TestFinishing:
    def test_an_emergency_is_finished_only_after_arrival(self, taken, operator):
        workflow.dispatch(taken, by=operator, state="en_route")
        with pytest.raises(ActionRefused, match="not arrived"):
            workflow.finish(taken, by=operator, outcome="helped")
        workflow.dispatch(taken, by=operator, state="arrived")
        track = workflow.finish(taken, by=operator, outcome="transported", note="To A&E.")

        entries = timeline.read(track)
        assert [(entry.kind, entry.by) for entry in entries] == [
            ("message", None),
            ("responded", "olga"),
            ("dispatched", "olga"),
            ("dispatched", "olga"),
            ("finished", "olga"),
        ]
        assert entries[-1].text == "Finished: taken to hospital. To A&E."

    @pytest.mark.parametrize(
        ("answer", "fields"),
        [(workflow.respond, {}), (workflow.log_call, {"outcome": "no_answer"})],
    )
    def test_a_new_message_must_be_answered_first(self, taken, operator, device, answer, fields):
        workflow.dispatch(taken, by=operator, state="arrived")
        assert make_alert(device).is_unanswered
        with pytest.raises(ActionRefused, match="new call for help"):
            workflow.finish(taken, by=operator, outcome="helped")
        with pytest.raises(ActionRefused, match="new call for help"):
            workflow.stand_down(taken, by=operator, **STAND_DOWN)
        answer(taken, by=operator, **fields)
        with pytest.raises(ActionRefused, match="has not arrived"):
            workflow.finish(taken, by=operator, outcome="helped")
        workflow.dispatch(taken, by=operator, state="arrived")
        assert not workflow.finish(taken, by=operator, outcome="helped").is_open

    def test_notes_and_corrections_still_work_afterwards(self, taken, operator):
        with pytest.raises(ActionRefused, match="no outcome"):
            workflow.correct_outcome(taken, by=operator, outcome="helped", reason="Early.")
        workflow.stand_down(taken, by=operator, **STAND_DOWN)
        workflow.add_note(taken, by=operator, text="GP told.")
        track = workflow.correct_outcome(taken, by=operator, outcome="helped", reason="Mistyped.")
        assert (track.status, track.outcome) == (3, "helped")
        assert [entry.kind for entry in timeline.read(track)][-2:] == ["note", "corrected"]

    def test_an_emergency_never_clears_by_itself(self, pending):
        with pytest.raises(ActionRefused):
            endings.clear(pending, why=own_words("Heard again."))


class TestDispatching:
    def test_an_ambulance_is_busy_until_its_alert_ends(self, taken, operator, ambulance):
        workflow.dispatch(taken, by=operator, state="en_route", ambulance_id=ambulance.pk)
        workflow.dispatch(taken, by=operator, state="arrived")
        assert not Ambulance.objects.free()
        workflow.finish(taken, by=operator, outcome="helped")
        assert list(Ambulance.objects.free()) == [ambulance]

    def test_help_can_go_when_no_listed_ambulance_is_free(self, taken, operator, ambulance):
        workflow.dispatch(taken, by=operator, state="en_route", ambulance_id=ambulance.pk)
        other = workflow.respond(make_alert().pk, by=operator).pk
        with pytest.raises(ActionRefused, match=f"busy with alert {taken}"):
            workflow.dispatch(other, by=operator, state="en_route", ambulance_id=ambulance.pk)
        track = workflow.dispatch(other, by=operator, state="en_route", reference="CAD 17")
        assert (track.dispatch.state, track.dispatch.reference) == ("en_route", "CAD 17")

    def test_help_can_be_sent_again_but_not_unarrive(self, taken, operator, ambulance):
        workflow.dispatch(taken, by=operator, state="arrived", ambulance_id=ambulance.pk)
        with pytest.raises(ActionRefused, match="send another"):
            workflow.dispatch(taken, by=operator, state="en_route")
        track = workflow.dispatch(taken, by=operator, state="requested")
        assert (track.dispatch.state, track.dispatch.ambulance) == ("requested", None)

    def test_an_ambulance_is_not_too_busy_for_its_own_alert(self, taken, operator, ambulance):
        for state in ("requested", "requested", "arrived", "requested"):
            track = workflow.dispatch(taken, by=operator, state=state, ambulance_id=ambulance.pk)
            assert (track.dispatch.state, track.dispatch.ambulance) == (state, ambulance)

    @pytest.mark.parametrize("kind", ["test", "low_battery"])
    def test_other_alerts_send_nobody_and_finish_at_once(self, device, operator, kind):
        alert = make_alert(device, kind=kind)
        assert workflow.respond(alert.pk, by=operator).help is None
        with pytest.raises(ActionRefused):
            workflow.dispatch(alert.pk, by=operator, state="en_route")
        assert not workflow.finish(alert.pk, by=operator, outcome="resolved").is_open

    def test_a_need_for_help_heard_on_a_technical_alert_raises_an_emergency(self, device, operator):
        fix = Fix(51.5, -0.12, 8, timezone.now())
        alert = workflow.respond(make_alert(device, kind="low_battery", fix=fix).pk, by=operator)
        workflow.log_call(alert.pk, by=operator, outcome="needs_help")
        emergency = Track.objects.open().emergencies().get()
        assert (emergency.patient, emergency.fix) == (device.patient, fix)


class TestAssigning:
    @pytest.fixture
    def stranger(self, gateway):
        return calls.take(HelpCall(intake.Signal(), patient_id="bed 4"), gateway).track.pk

    def test_the_patients_later_messages_join_the_alert(self, stranger, operator, device):
        workflow.assign(stranger, by=operator, patient_id=device.patient_id)
        assert make_alert(device).pk == stranger

    def test_the_patients_open_emergency_is_named(self, stranger, operator, patient, pending):
        with pytest.raises(ActionRefused, match=f"Alert {pending}"):
            workflow.assign(stranger, by=operator, patient_id=patient.pk)

    def test_an_alert_never_changes_patient(self, pending, operator):
        with pytest.raises(ActionRefused):
            workflow.assign(pending, by=operator, patient_id=make_patient("Other").pk)


def test_a_stuck_button_does_not_bury_the_timeline(taken, device, monkeypatch):
    monkeypatch.setattr(timeline, "MESSAGES_SHOWN", 3)
    for _ in range(6):
        track = make_alert(device)
    assert [entry.kind for entry in timeline.read(track)] == [
        "message",
        "responded",
        *["message"] * 3,
    ]
