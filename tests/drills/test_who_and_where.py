"""Patients are moved by every door during open alerts, and checked against a plain model."""

import json
from dataclasses import dataclass, field
from datetime import timedelta
from itertools import count, cycle, pairwise

import pytest
from django.db import transaction
from django.test import Client
from django.utils import timezone
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    rule,
    run_state_machine_as_test,
)

from escalation.models import Delivery
from escalation.sender import Sender
from patients.models import Device, Patient
from patients.stays import LATEST_LAST
from patients.ward_changes import merge_wards, save_ward
from patients.wards import Ward, find_ward, scope_of, store_ward
from tests.escalation.people import ask, make_responder
from tests.escalation.steps import make_step
from tests.exchange.files import load
from tests.factories import (
    client_for,
    end,
    make_alert,
    make_button,
    make_device,
    make_patient,
    make_user,
    make_ward_user,
)
from tests.harness.receiver import Receiver
from tests.integrations.hl7.messages import adt, pid, pv1, segment, send
from tracks import patient_changes, workflow
from tracks.feed.scopes import ScopedFeed, shares_of
from tracks.merge import merge_patients
from tracks.models import Change, Track
from tracks.place import place_of
from tracks.rules import ActionRefused

# In the model a ward is known by its first name, and the community is None.
WARDS = ("Elm", "Oak", "Ash")
HOME = "Home: 1 Example Road"

# Mostly the same patient, so that long stories come about.
whom = st.sampled_from([0, 0, 0, 1])
wards, beds, any_one = st.sampled_from(WARDS), st.sampled_from("12"), st.integers(0, 5)
devices = st.sampled_from(["own", "own", "hub"])
doors = st.sampled_from(["form", "api", "file", "hl7", "hl7"])


@dataclass(eq=False)
class Person:
    id: int
    number: str
    devices: dict
    keyholders: set
    ward: str | None = None
    bed: str = ""
    on_leave: bool = False
    moved_at: int = 0
    leaves_at: int = 0
    """When a discharge came that still waits."""
    stays: list = field(default_factory=list)
    """The ward and bed of each, in no order."""
    last_row: str = ""
    visit: str = ""
    """The number of the current stay, once HL7 has given one."""
    messages: list = field(default_factory=list)
    """Each movement that HL7 gave: its visit, its time and its text."""

    @property
    def is_in_bed(self):
        return self.ward is not None and not self.on_leave


@dataclass(eq=False)
class Alert:
    id: int
    person: Person | None
    site: str
    """With the "patient", at "home", at a "button", or from a "hub" that may be at either."""
    is_apart: bool = False
    button_ward: str | None = None
    raised_on: str | None = None
    place: str = ""
    callers: set = field(default_factory=set)
    paged: set = field(default_factory=set)
    as_finished: dict | None = None
    last_ward: str | None = None

    @property
    def ward(self):
        if self.as_finished:
            return self.last_ward
        if self.site == "button":
            return self.button_ward
        return self.person.ward if self.site != "home" and self.person.is_in_bed else None


class Hospital(RuleBasedStateMachine):
    def __init__(self, receiver, clock):
        super().__init__()
        self.savepoint = transaction.savepoint()
        self.receiver, self.clock, self.sender = receiver, clock, Sender()
        self.numbers, self.times = count(100), count(1)
        self.names, self.merged_into = {ward: ward for ward in WARDS}, {}
        self.olga = make_user("olga")
        self.api, self.browser = client_for(self.olga), Client()
        self.browser.force_login(self.olga)
        self.staff = {ward: make_ward_user(ward, ward) for ward in WARDS}
        self.staff[None] = make_ward_user("warden", community=True)
        self.feeds = {ward: ScopedFeed(user) for ward, user in self.staff.items()}
        self.desks, self.read_up_to = {ward: set() for ward in self.staff}, 0
        self.responders = {ward: make_responder(receiver, ward, ward).pk for ward in WARDS}
        self.responders[None] = make_responder(receiver, "Warden", community=True).pk
        self.steps = {ward: make_step(receiver, ward=store_ward(ward)).pk for ward in WARDS}
        self.steps[None] = make_step(receiver, community=True).pk
        ask("on_duty"), ask("keyholders")
        self.button = make_button(ward=store_ward("Ash"))
        self.people, self.alerts, self.ended_visits = [], [], set()
        self.queried, self.turns = {}, cycle(self.staff)

    def teardown(self):
        transaction.savepoint_rollback(self.savepoint)

    # The model

    def now_part_of(self, ward):
        return self.now_part_of(self.merged_into[ward]) if ward in self.merged_into else ward

    def name_of(self, ward):
        return self.names[self.now_part_of(ward)] if ward else ""

    def open_alerts(self, *people):
        found = [alert for alert in self.alerts if not alert.as_finished]
        return [alert for alert in found if not people or alert.person in people]

    def emergency(self, person, *, is_apart):
        return next((a for a in self.open_alerts(person) if a.is_apart == is_apart), None)

    def put(self, person, ward, bed):
        ward = self.now_part_of(ward)
        if (self.now_part_of(person.ward), person.bed) != (ward, bed):
            person.ward, person.bed, person.moved_at = ward, bed, next(self.times)
            person.stays.append((ward, bed))
            person.leaves_at = 0

    def take_off_ward(self, person):
        if person.ward and self.emergency(person, is_apart=False):
            person.leaves_at = next(self.times)
        elif person.ward:
            person.ward, person.bed, person.on_leave = None, "", False
            person.moved_at, person.leaves_at, person.visit = next(self.times), 0, ""

    def settle(self):
        for alert in self.open_alerts():
            alert.is_apart |= alert.site == "home" and alert.person.is_in_bed
        for person in self.people:
            if person.leaves_at and not self.emergency(person, is_apart=False):
                self.take_off_ward(person)

    def place(self, alert):
        if alert.place or alert.site == "home":
            return alert.place or HOME
        person = alert.person
        bed = f"{self.name_of(person.ward)}, bed {person.bed}"
        if person.is_in_bed:
            return f"{bed}, or {HOME}" if alert.site == "hub" else bed
        return f"{HOME}, or {bed}" if person.on_leave and alert.raised_on else HOME

    def with_all_merged(self, *wards):
        wanted = set(map(self.now_part_of, wards))
        return {ward for ward in self.staff if self.now_part_of(ward) in wanted}

    def audience(self, alert):
        if alert.person is None:
            return self.with_all_merged(alert.ward) if alert.as_finished else set(self.staff)
        own = [] if alert.is_apart else [alert.person.ward]
        if alert.as_finished:
            return self.with_all_merged(alert.raised_on, *own, *[alert.ward] * alert.is_apart)
        return self.with_all_merged(alert.raised_on, alert.ward, *own)

    def to_page(self, alert):
        person = alert.person
        is_away = person and person.on_leave and alert.site != "button"
        covered = self.with_all_merged(alert.ward, *[person.ward] if is_away else [])
        responders = {self.responders[ward] for ward in covered}
        return {
            *(("step", self.steps[ward]) for ward in covered),
            *(("responder", pk) for pk in responders | (person.keyholders if person else set())),
        }

    # The doors

    def register(self, ward):
        self.clock.shift(0.1)
        number = str(next(self.numbers))
        bed = {"ward": ward, "bed": "1"} if ward else {}
        patient = make_patient(record_number=number, address="1 Example Road", **bed)
        hub = make_device(patient, identifier=number, identifier_type="account")
        own = make_device(patient)
        hub.site, own.site = "hub" if ward else "home", "patient"
        keyholder = make_responder(self.receiver, f"Key{number}", patient=patient)
        person = Person(patient.pk, number, {"own": own, "hub": hub}, {keyholder.pk})
        if ward:
            self.put(person, ward, "1")
        return person

    def send(self, door, person, **values):
        """False if nothing is to change: the row is as last time, or HL7 has no visit."""
        if door == "hl7":
            return self.send_movement(person, **values)
        if door == "api":
            reply = self.api.patch(f"/api/patients/{person.id}", values, format="json")
            assert reply.status_code == 200
        elif door == "form":
            shown = {
                "name": "Ada Example", "record_number": person.number, "address": "1 Example Road",
                "ward": self.name_of(person.ward), "bed": person.bed, "on_leave": person.on_leave,
                "contacts-TOTAL_FORMS": 0, "contacts-INITIAL_FORMS": 0,
            }  # fmt: skip
            reply = self.browser.post(f"/patients/{person.id}/edit/", shown | values)
            assert reply.status_code == 302
        else:
            status = "admitted" if values["ward"] else "discharged"
            row = f"Ada Example,{person.number},{values['ward']},{values['bed']},{status}"
            assert not load(f"name,mrn,ward,bed,status\n{row}\n", by=self.olga).counts["refused"]
            is_new, person.last_row = row != person.last_row, row
            return is_new
        return True

    def send_movement(self, person, ward=None, bed="", on_leave=None):
        is_in_visit = person.ward and person.visit not in self.ended_visits
        if not (ward or is_in_visit):
            return False
        if ward is None:
            event = "A21" if on_leave else "A22"
        else:
            event = "A03" if not ward else "A02" if is_in_visit else "A01"
        if event == "A01":
            # A new visit is a new stay, even in the bed that a waiting discharge has kept.
            person.ward, person.visit = None, ""
        if not person.visit:
            person.visit, person.on_leave = f"V{next(self.numbers)}", person.on_leave and not ward
        self.clock.shift(1)
        where = f"{ward}^^{bed}" if ward else f"{self.name_of(person.ward)}^^{person.bed}"
        message = self.message(event, person, person.visit, timezone.now(), where)
        person.messages.append((person.visit, timezone.now(), message))
        assert send(message).startswith("AA")
        if event == "A03":
            self.ended_visits.add(person.visit)
        return True

    def message(self, event, person, visit, at, where):
        happened = segment("EVN", f6=f"{at:%Y%m%d%H%M%S%z}")
        return adt(event, happened, pid(person.number), pv1(where, visit=visit))

    @initialize(first=st.none() | wards, second=st.none() | wards, caller=devices)
    def two_patients(self, first, second, caller=None):
        self.people = [self.register(first), self.register(second)]
        if caller:
            self.call(0, caller)

    @rule(who=whom, door=doors, ward=wards, bed=beds, times=st.integers(1, 2))
    def move(self, who, door, ward, bed, times):
        """By the ward's first name, which other systems go on sending."""
        for _ in range(times):
            if self.send(door, self.people[who], ward=ward.upper(), bed=bed):
                self.put(self.people[who], ward, bed)

    @rule(who=whom, door=doors)
    def discharge(self, who, door):
        if self.send(door, self.people[who], ward="", bed=""):
            self.take_off_ward(self.people[who])

    @rule(who=whom, door=st.sampled_from(["form", "api", "hl7"]))
    def begin_or_end_leave(self, who, door):
        person = self.people[who]
        if self.send(door, person, on_leave=not person.on_leave):
            person.on_leave = person.ward is not None and not person.on_leave

    @rule(who=whom, which=any_one, event=st.sampled_from(["A01", "A02", "A03", "A08", "A21"]))
    def late_message(self, who, which, event):
        """About this visit or an earlier one, from before a movement that has come already."""
        person = self.people[who]
        if person.messages:
            visit, at, _text = person.messages[which % len(person.messages)]
            late = self.message(event, person, visit, at - timedelta(minutes=5), "Elm^^9")
            assert send(late).startswith("AA")

    @rule(who=whom, which=any_one)
    def repeated_message(self, who, which):
        if messages := self.people[who].messages:
            assert send(messages[which % len(messages)][-1]).startswith("AA")

    @rule(kept=whom, ward=st.none() | wards)
    def merge_records(self, kept, ward):
        survivor, other = self.people[kept], self.people[1 - kept]
        alerts = self.open_alerts(survivor, other)
        at_home = [alert for alert in alerts if alert.site == "home"]
        must_wait = len({alert.is_apart for alert in alerts}) < len(alerts) or len(at_home) > 1
        records = [Patient.objects.get(pk=person.id) for person in (survivor, other)]
        with transaction.atomic():
            assert merge_patients(*records, by=self.olga) != must_wait
            if must_wait:
                transaction.set_rollback(True)
                return
        leaves_at = max(survivor.leaves_at, other.leaves_at)
        newest_bed_at = max(survivor.moved_at, other.moved_at if other.ward else 0)
        if other.ward and other.moved_at > survivor.moved_at:
            before = self.now_part_of(survivor.ward), survivor.bed
            if before != (self.now_part_of(other.ward), other.bed):
                survivor.moved_at = next(self.times)
            survivor.ward, survivor.bed, survivor.on_leave = other.ward, other.bed, other.on_leave
            survivor.visit = other.visit
        survivor.leaves_at = next(self.times) if survivor.ward and leaves_at > newest_bed_at else 0
        survivor.stays += other.stays
        survivor.messages += other.messages
        survivor.keyholders |= other.keyholders
        survivor.devices["hub"] = other.devices["hub"]
        for alert in self.alerts:
            alert.person = survivor if alert.person is other else alert.person
        self.people[1 - kept] = self.register(ward)

    @rule(ward=wards)
    def rename_ward(self, ward):
        stored = find_ward(ward)
        stored.name = self.names[self.now_part_of(ward)] = f"Wing {next(self.numbers)}"
        save_ward(stored)

    @rule(kept=wards, other=wards)
    def merge_two_wards(self, kept, other):
        if self.now_part_of(kept) != self.now_part_of(other):
            merge_wards(find_ward(kept), find_ward(other))
            self.merged_into[self.now_part_of(other)] = self.now_part_of(kept)

    # The alerts

    def call_from(self, device):
        return make_alert(Device.objects.get(pk=device.pk), kind="sos").pk

    @rule(who=whom, which=devices)
    def call(self, who, which):
        person = self.people[who]
        device = person.devices[which]
        pk, site = self.call_from(device), device.site
        near = self.emergency(person, is_apart=False)
        is_apart = site == "home" and bool(
            person.is_in_bed
            or self.emergency(person, is_apart=True)
            or (near and near.site == "button")
        )
        alert = self.emergency(person, is_apart=is_apart)
        if alert is None:
            assert pk not in {each.id for each in self.alerts}
            self.alerts.append(alert := Alert(pk, person, site, is_apart))
            alert.raised_on = alert.ward
        assert pk == alert.id
        if site != "patient" and alert.site in {"patient", "hub"}:
            alert.site = site
        alert.callers.add(device.pk)

    @rule()
    def press_the_fixed_button(self):
        pk = self.call_from(self.button)
        if alert := next((a for a in self.open_alerts() if a.person is None), None):
            assert pk == alert.id
        else:
            place = f"{self.name_of('Ash')}, Bathroom"
            self.alerts.append(Alert(pk, None, "button", False, "Ash", "Ash", place))

    @rule(who=whom)
    def assign(self, who):
        person = self.people[who]
        for alert in (each for each in self.open_alerts() if each.person is None):
            if self.emergency(person, is_apart=False):
                with pytest.raises(ActionRefused):
                    workflow.assign(alert.id, by=self.olga, patient_id=person.id)
            else:
                workflow.assign(alert.id, by=self.olga, patient_id=person.id)
                alert.person = person

    @rule(who=whom, at_home=st.booleans())
    def say_where_the_hub_is(self, who, at_home):
        person = self.people[who]
        hub = person.devices["hub"]
        if hub.site != "hub":
            return
        self.api.patch(f"/api/devices/{hub.pk}", {"at_home": at_home}, format="json")
        hub.site = "home" if at_home else "patient"
        alert = self.emergency(person, is_apart=False)
        # If anything else has called, or the home has an alert already, both places stay.
        if alert and alert.site == "hub" and alert.callers == {hub.pk}:
            if not at_home:
                alert.site = "patient"
            elif not self.emergency(person, is_apart=True):
                alert.site, alert.raised_on = "home", None

    @rule(which=any_one)
    def type_a_place(self, which):
        if alerts := self.open_alerts():
            alert = alerts[which % len(alerts)]
            alert.place = workflow.correct_place(alert.id, by=self.olga, text="The lift").place

    @rule(which=any_one)
    def finish(self, which):
        if alerts := self.open_alerts():
            alert = alerts[which % len(alerts)]
            place, alert.last_ward = self.place(alert), alert.ward
            end(Track(pk=alert.id), self.olga)
            alert.as_finished = self.own_facts(alert)
            assert alert.as_finished["where_to_go"]["line"] == place
            if person := alert.person:
                record = alert.as_finished["record"]
                assert (record["ward"], record["bed"]) == (self.name_of(person.ward), person.bed)

    def own_facts(self, alert):
        """All but what a merge or a ward's new name may change."""
        shown = self.api.get(f"/api/alerts/{alert.id}").json()
        return shown | dict.fromkeys(["patient_id", "ward", "raised_on"])

    # After each step

    @invariant()
    def everything_agrees(self):
        self.settle()
        self.let_the_worker_work()
        for person in self.people:
            self.check_record(person)
        for alert in self.alerts:
            self.check_alert(alert)
        self.check_who_sees_what()
        assert {ward.name for ward in Ward.objects.all()} == set(map(self.name_of, WARDS))

    def let_the_worker_work(self):
        patient_changes.complete_waiting_departures()
        self.clock.shift(0.1)
        self.sender.tick()
        self.sender.finish(patience=60)
        self.clock.shift(0.1)

    def check_record(self, person):
        patient = Patient.objects.get(pk=person.id)
        bed = self.name_of(person.ward), person.bed
        assert (str(patient.ward or ""), patient.bed, patient.on_leave) == (*bed, person.on_leave)
        stays = list(patient.stays.select_related("ward").order_by(*LATEST_LAST))
        expected = sorted((self.name_of(ward), bed) for ward, bed in person.stays)
        found = sorted((stay.ward.name, stay.bed) for stay in stays)
        # A stay of one record is cut in two by a shorter one of the other.
        assert {*found} == {*expected} if len(person.keyholders) > 1 else found == expected
        current = [(stay.ward.name, stay.bed) for stay in stays if stay.until is None]
        assert current == ([bed] if person.ward else [])
        assert all(
            one.until and one.since <= one.until <= two.since for one, two in pairwise(stays)
        )

    def check_alert(self, alert):
        track = Track.objects.get(pk=alert.id)
        assert track.patient_id == (alert.person and alert.person.id)
        assert str(track.ward or "") == self.name_of(alert.ward)
        assert str(track.raised_on or "") == self.name_of(alert.raised_on)
        if alert.as_finished:
            assert self.own_facts(alert) == alert.as_finished
        else:
            assert place_of(track).line == self.place(alert)
            alert.paged |= self.to_page(alert)
        sent = Delivery.objects.filter(track=track, state=Delivery.State.DELIVERED)
        paged = [
            ("responder", responder) if responder else ("step", step)
            for step, responder in sent.values_list("step", "responder")
        ]
        assert sorted(paged) == sorted(alert.paged)

    def check_who_sees_what(self):
        changes = list(Change.objects.filter(pk__gt=self.read_up_to).order_by("pk"))
        self.read_up_to = changes[-1].pk if changes else self.read_up_to
        news = [*((change.topic, change.data) for change in changes), ("pulse", "{}")]
        shares = shares_of(news, list(self.feeds.values()))
        in_turn = next(self.turns)
        for (ward, user), share in zip(self.staff.items(), shares, strict=True):
            expected = {alert.id for alert in self.alerts if ward in self.audience(alert)}
            still_open = expected & {alert.id for alert in self.open_alerts()}
            # These queries are most of the test's time, so the rest take turns.
            if self.queried.get(ward) != (expected, still_open) or ward == in_turn:
                self.queried[ward] = expected, still_open
                assert {track.pk for track in Track.objects.visible_to(user)} == expected
                assert {t.pk for t in Track.objects.open_within(scope_of(user))} == still_open
            desk = self.desks[ward]
            for topic, data in share[:-1]:
                told = json.loads(data)
                assert (told["id"] in expected) == (topic == "alert")
                is_shown = topic == "alert" and told["status"] != "finished"
                desk.add(told["id"]) if is_shown else desk.discard(told["id"])
            assert desk == still_open


@pytest.fixture
def clock(time_machine, settings):
    """Nothing widens or is paged again while a story lasts."""
    settings.MAS_WIDEN_SECONDS = settings.MAS_REPAGE_SECONDS = 3600
    time_machine.move_to("2026-03-02 03:00Z", tick=False)
    return time_machine


def test_every_door_leaves_one_truth_about_who_and_where(db, clock, size):
    with Receiver() as receiver:
        run_state_machine_as_test(
            lambda: Hospital(receiver, clock),
            settings=settings(
                max_examples=size(4, 200),
                stateful_step_count=25,
            ),
        )


# Rare in a short run. Each is a rule's name and its arguments, with the two patients' wards first.
STORIES = {
    "a ward is merged during a call": [
        ("Elm", None), ("call", 0, "own"), ("merge_two_wards", "Oak", "Elm"),
    ],
    "a ward takes in another during a leave": [
        ("Elm", None), ("begin_or_end_leave", 0, "api"), ("call", 0, "own"),
        ("merge_two_wards", "Elm", "Oak"),
    ],
    "a hub turns out to be at home": [
        ("Elm", None), ("call", 0, "hub"), ("say_where_the_hub_is", 0, True), ("call", 0, "own"),
    ],
    "a hub turns out to be at the bedside": [
        ("Elm", None), ("call", 0, "hub"), ("say_where_the_hub_is", 0, False),
    ],
    "a pendant has called beside a hub that is at home": [
        ("Elm", None), ("call", 0, "hub"), ("call", 0, "own"), ("say_where_the_hub_is", 0, True),
        ("call", 0, "hub"),
    ],
    "a visitor's home calls while they lie by a fixed button": [
        (None, None), ("press_the_fixed_button",), ("assign", 0), ("call", 0, "hub"),
    ],
    "both records of one person have an alert at home": [
        (None, None), ("move", 0, "api", "Elm", "1", 1), ("call", 0, "hub"), ("call", 1, "hub"),
        ("merge_records", 0, None), ("call", 0, "own"),
    ],
    "a late message comes after a merge": [
        (None, None), ("move", 1, "hl7", "Oak", "1", 1), ("merge_records", 0, None),
        ("late_message", 0, 0, "A02"),
    ],
    "one record's stay lies within the other's": [
        ("Elm", "Oak"), ("discharge", 1, "api"), ("merge_records", 0, None),
    ],
    "a record is merged while its discharge waits": [
        ("Elm", "Oak"), ("call", 1, "own"), ("discharge", 1, "form"), ("merge_records", 0, None),
        ("finish", 0),
    ],
}  # fmt: skip


@pytest.mark.parametrize("story", STORIES)
def test_rare_stories_leave_one_truth_too(db, clock, story):
    first_wards, *steps = STORIES[story]
    with Receiver() as receiver:
        hospital = Hospital(receiver, clock)
        for name, *arguments in [("two_patients", *first_wards), *steps]:
            getattr(hospital, name)(*arguments)
            hospital.everything_agrees()
