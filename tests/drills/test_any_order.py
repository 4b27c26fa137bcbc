"""Messages and actions in any order, checked against a plain model of the rules."""

from contextlib import suppress
from dataclasses import dataclass
from itertools import count

from django.db import transaction
from django.db.models import Sum
from django.utils import timezone
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, rule, run_state_machine_as_test

from tests.factories import make_device, make_patient, make_user
from tracks import archive, calls, intake, workflow
from tracks.callers import HelpCall
from tracks.models import Ambulance, Track
from tracks.rules import ActionRefused
from tracks.terms import CallOutcome, Kind

either = st.integers(0, 1)
# Mostly the same patient, so that long stories come about.
whom = st.sampled_from([0, 0, 0, 1])


@dataclass
class Emergency:
    id: int
    unanswered: bool = True
    said_no_help: bool = False
    arrived: bool = False
    taken: bool = False


class Desk(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.savepoint = transaction.savepoint()
        self.staff = [make_user("olga"), make_user("colin")]
        self.devices = [make_device(make_patient(contacts=[{"name": "Ben"}])) for _ in range(2)]
        self.ambulance = Ambulance.objects.create(name="A1")
        self.emergencies = {}
        self.sent, self.event_ids, self.messages = [], count(), 0

    def teardown(self):
        transaction.savepoint_rollback(self.savepoint)

    def act(self, patient, action, allowed, by=0, **fields):
        """Try an action on the patient's emergency, which must work exactly when it is allowed."""
        emergency = self.emergencies.get(patient)
        if emergency is None:
            return None
        worked = False
        with suppress(ActionRefused):
            action(emergency.id, by=self.staff[by], **fields)
            worked = True
        assert worked == bool(allowed(emergency))
        return emergency if worked else None

    @rule(patient=whom, kind=st.sampled_from(Kind))
    def message(self, patient, kind):
        signal = intake.Signal(kind, occurred_at=timezone.now(), event_id=str(next(self.event_ids)))
        track = calls.take(HelpCall(signal), self.devices[patient]).track
        self.sent.append((patient, signal, track.pk))
        if kind in (Kind.FALL, Kind.SOS):
            self.messages += 1
            emergency = self.emergencies.setdefault(patient, Emergency(track.pk))
            emergency.unanswered, emergency.said_no_help = True, False
            assert track.pk == emergency.id

    @rule(which=st.integers(0, 20))
    def retry(self, which):
        if self.sent:
            patient, signal, alert = self.sent[which % len(self.sent)]
            assert calls.take(HelpCall(signal), self.devices[patient]).track.pk == alert

    @rule(patient=whom, by=either)
    def respond(self, patient, by):
        if emergency := self.act(patient, workflow.respond, lambda e: True, by, takeover=True):
            emergency.taken, emergency.unanswered = True, False

    @rule(patient=whom, outcome=st.sampled_from([*CallOutcome, "no_help_needed"]), to_contact=whom)
    def call(self, patient, outcome, to_contact):
        contact = self.devices[patient].patient.contacts.get().pk if to_contact else None
        fields = {"outcome": outcome, "contact_id": contact}
        if emergency := self.act(patient, workflow.log_call, lambda e: e.taken, **fields):
            emergency.unanswered = False
            if not to_contact or outcome == CallOutcome.NEEDS_HELP:
                emergency.said_no_help = outcome == CallOutcome.NO_HELP_NEEDED

    @rule(patient=whom, state=st.sampled_from(["requested", "en_route", "arrived"]))
    def dispatch(self, patient, state):
        def allowed(emergency):
            return emergency.taken and not (emergency.arrived and state == "en_route")

        ambulance = self.ambulance.pk if Ambulance.objects.free() else None
        if emergency := self.act(
            patient, workflow.dispatch, allowed, state=state, ambulance_id=ambulance
        ):
            emergency.arrived = state == "arrived"

    @rule(patient=whom)
    def recall(self, patient):
        if self.act(patient, workflow.recall, lambda e: e.said_no_help and not e.arrived):
            del self.emergencies[patient]

    @rule(patient=whom)
    def stand_down(self, patient):
        told = {"informant": "Ben", "reason": "Safe.", "outcome": "fell_unhurt"}
        if self.act(patient, workflow.stand_down, lambda e: not e.unanswered, **told):
            del self.emergencies[patient]

    @rule(patient=whom)
    def finish(self, patient):
        if self.act(
            patient, workflow.finish, lambda e: e.arrived and not e.unanswered, outcome="helped"
        ):
            del self.emergencies[patient]

    @rule(patient=whom, what=st.sampled_from(["snooze", "cancel", "archive", "restore"]))
    def something_that_ends_no_emergency(self, patient, what):
        device = self.devices[patient]
        if what == "snooze":
            self.act(patient, workflow.snooze, lambda e: not e.unanswered, minutes=120)
        elif what == "cancel" and patient in self.emergencies:
            calls.cancel(self.emergencies[patient].id, device)
        elif what == "restore":
            archive.restore_patient(device.patient, by=None)
        else:
            with suppress(ActionRefused):
                archive.archive_patient(device.patient, by=None)

    @invariant()
    def every_emergency_is_open_once_and_will_ask_again(self):
        tracks = Track.objects.open().emergencies()
        assert sorted((t.pk, t.is_unanswered) for t in tracks) == sorted(
            (e.id, e.unanswered) for e in self.emergencies.values()
        )
        assert all(track.attention_at for track in tracks)

    @invariant()
    def every_message_counts_once(self):
        assert (Track.objects.emergencies().aggregate(n=Sum("count"))["n"] or 0) == self.messages


def test_no_order_loses_an_emergency_or_recalls_help_against_the_rule(db, size):
    run_state_machine_as_test(
        Desk, settings=settings(max_examples=size(20, 500), stateful_step_count=40)
    )
