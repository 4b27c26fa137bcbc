import io
import json
import re
from datetime import timedelta

import pytest
from django.db import connection
from django.test import Client
from django.test.utils import CaptureQueriesContext
from django.utils import timezone

from accounts.models import Access, Role
from escalation.models import Responder
from exchange.export import export_alerts, export_patients
from exchange.importer.job import import_patients
from patients.models import Patient
from patients.wards import Ward, find_ward, scope_of
from tests.factories import (
    client_for,
    edit,
    end,
    make_alert,
    make_button,
    make_device,
    make_patient,
    make_ward_user,
)
from tracks import feed, workflow
from tracks.feed.scopes import ScopedFeed, shares_of, visible_to_each
from tracks.models import Ambulance, Track

PULSE = ("pulse", "{}")


@pytest.fixture(params=[False, True], ids=["ward", "ward and community"])
def nurse(db, request):
    return make_ward_user("nina", "Ward 3", community=request.param)


@pytest.fixture
def foreign(db):
    """An alert on another ward."""
    patient = make_patient(
        "Bea Foreign", ward="Ward 4", bed="2", record_number="R-4", medical_notes="Takes warfarin"
    )
    return make_alert(make_device(patient))


@pytest.fixture
def later(time_machine):
    time_machine.move_to(timezone.now())
    return lambda **length: time_machine.shift(timedelta(**length))


def sees(user, alert):
    """The alert, and its patient's record."""
    api = client_for(user)
    listed = [each["id"] for each in api.get("/api/alerts").json()["results"]]
    urls = f"/api/alerts/{alert.pk}", f"/api/patients/{alert.patient_id or 0}"
    alone, record = (api.get(url).status_code == 200 for url in urls)
    assert alone == (alert.pk in listed)
    by_the_feed = visible_to_each([user], Track.objects.all())[user.pk]
    assert {each.pk for each in by_the_feed} == set(listed)
    assert {each.pk for each in Track.objects.filtered_for(scope_of(user))} == set(listed)
    return alone, record


def test_a_scope_holds_every_spelling_and_the_community_only_if_given(nurse, foreign):
    own, at_home = (make_alert(make_device(make_patient(ward=ward))) for ward in ("3", ""))
    assert sees(nurse, own) == (True, True)
    assert sees(nurse, at_home) == (nurse.community, nurse.community)
    assert sees(nurse, foreign) == (False, False)


def test_an_unanswered_call_widens_with_name_and_place_alone(client, nurse, foreign, later):
    viewer = make_ward_user("vic", "Ward 3", role=Role.VIEWER)
    battery = make_alert(foreign.device, kind="low_battery")
    later(seconds=61)
    assert sees(nurse, foreign) == (True, False)
    assert sees(viewer, foreign) == sees(nurse, battery) == (False, False)

    client.force_login(nurse)
    assert [alert["id"] for alert in client.get("/wall/status/").json()["alerts"]] == [foreign.pk]
    for path in ("/", foreign.get_absolute_url()):
        page = client.get(path).text
        assert all(text in page for text in ("Bea Foreign", "Ward 4, bed 2", "Not your patient"))
        assert "warfarin" not in page
    api, url = client_for(nurse), f"/api/alerts/{foreign.pk}"
    assert (api.get(url).json()["patient_name"], api.get(url).json()["timeline"]) == (
        "Bea Foreign",
        [],
    )
    assert api.post(f"{url}/hand-over", {"username": "nina"}).status_code == 409
    for export in (export_patients, export_alerts):
        export(written := io.StringIO(), "fhir", by=nurse)
        assert "Foreign" not in written.getvalue()


def test_whoever_takes_it_sees_the_record_until_twelve_hours_after(nurse, foreign, operator, later):
    later(seconds=61)
    assert client_for(nurse).post(f"/api/alerts/{foreign.pk}/respond").json()["timeline"]
    workflow.respond(foreign.pk, by=operator, takeover=True)
    workflow.stand_down(foreign.pk, by=operator, informant="Son", reason="Safe", outcome="helped")
    later(hours=11, minutes=59)
    assert sees(nurse, foreign) == (True, True)
    later(minutes=2)
    assert sees(nurse, foreign) == (False, False)


def test_it_narrows_when_answered_and_widens_again_if_it_stalls_or_loses_its_owner(
    nurse, foreign, operator, later
):
    later(seconds=61)
    workflow.respond(foreign.pk, by=operator)
    later(minutes=3, seconds=30)
    assert sees(nurse, foreign) == (False, False)
    later(seconds=31)
    assert sees(nurse, foreign) == (True, False)
    workflow.respond(foreign.pk, by=operator)
    workflow.hand_over(foreign.pk, by=operator)
    assert sees(nurse, foreign) == (False, False)
    later(seconds=61)
    assert sees(nurse, foreign) == (True, False)


def test_one_that_is_handed_over_is_seen_by_its_new_owner(nurse, foreign, operator):
    workflow.hand_over(foreign.pk, by=operator, username="nina")
    assert sees(nurse, foreign) == (True, True)


def test_anyone_can_give_a_stranger_any_patient_and_that_is_logged(client, nurse, gateway):
    alert, patient = make_alert(gateway), make_patient("Bea Foreign", ward="Ward 4")
    client.force_login(nurse)
    assert "Bea Foreign" in client.get(alert.get_absolute_url(), {"search": "bea"}).text
    done = client.post(f"/alerts/{alert.pk}/assign/", {"patient_id": patient.pk}, follow=True)
    assert "now with that patient" in done.text
    logged = Access.objects.filter(user=nurse, patient_id=patient.pk)
    assert {entry.action for entry in logged} == {"viewed", "changed"}


def test_a_strangers_emergency_is_every_operators_and_then_stays_with_its_taker(nurse, gateway):
    other, alert = make_ward_user("otto", "Ward 4"), make_alert(gateway)
    assert sees(other, make_alert(gateway, kind="test")) == (False, False)
    workflow.respond(alert.pk, by=nurse)
    assert sees(other, alert) == (True, False)
    workflow.stand_down(alert.pk, by=nurse, informant="Son", reason="Safe", outcome="helped")
    assert (sees(nurse, alert), sees(other, alert)) == ((True, False), (False, False))


def test_nothing_can_be_done_to_another_wards_patient(nurse, foreign, operator):
    api, theirs = client_for(nurse), {"patient_id": foreign.patient_id}
    own = make_device(make_patient(ward="3"))
    replies = [
        api.post("/api/alerts", theirs),
        api.post("/api/devices", {"name": "Phone", **theirs}),
        api.patch(f"/api/devices/{own.pk}", theirs),
        api.post(f"/api/patients/{own.patient_id}/merge", theirs),
        api.post("/api/patients", {"name": "New", "ward": "Ward 4"}),
    ]
    assert [reply.status_code for reply in replies] == [400] * 5
    assert api.post("/api/patients", {"name": "New", "ward": "WARD 3"}).status_code == 201
    assert [device["id"] for device in api.get("/api/devices").json()["results"]] == [own.pk]
    Responder.objects.create(name="Her neighbour", patient=foreign.patient)
    assert api.get("/api/responders").json()["results"] == []
    assert 'mas_alerts_total{kind="fall"} 0.0' in api.get("/metrics").text

    workflow.respond(foreign.pk, by=operator)
    ambulance = Ambulance.objects.create(name="Alpha")
    workflow.dispatch(foreign.pk, by=operator, state="en_route", ambulance_id=ambulance.pk)
    (shown,) = api.get("/api/ambulances").json()["results"]
    assert (shown["busy"], shown["alert_id"]) == (True, None)


def test_an_import_stays_within_the_scope(nurse, foreign):
    def imported(*rows, **options):
        text = "\n".join(["name,record_number,ward", *rows])
        return import_patients(io.BytesIO(text.encode()), by=nurse, **options)

    assert imported("Bea Foreign,R-4,Ward 3").is_refused
    assert imported("Dee New,R-5,Ward 4").is_refused
    assert not imported("Dee New,R-5,3").is_refused
    stays = make_patient("Eve Stays", ward="Ward 4")
    assert not imported("Dee New,R-5,Ward 4", census=True).is_refused
    assert Patient.objects.get(pk=stays.pk).ward.name == "Ward 4"


def test_an_import_makes_wards_and_a_census_knows_their_aliases(db):
    Ward.objects.create(name="Oak", aliases=["W3"])
    gone = make_patient(ward="Oak")
    text = b"name,record_number,ward\nDee New,R-5,W3\nEve New,R-6,Elm"
    import_patients(io.BytesIO(text), by=None, census=True)
    assert (find_ward("elm").name, Patient.objects.get(pk=gone.pk).ward) == ("Elm", None)


def test_the_feed_tells_of_alerts_that_enter_and_leave_the_scope(nurse, foreign, operator, later):
    scoped = ScopedFeed(nurse)

    def heard(*alerts, pulse=False):
        news = [("alert", json.dumps(feed.news_of(alert))) for alert in alerts] + [PULSE] * pulse
        return [
            (t, json.loads(data)["id"]) for t, data in shares_of(news, [scoped])[0] if t != "pulse"
        ]

    own = make_alert(make_device(make_patient(ward="3")))
    assert heard(foreign, own, pulse=True) == [("alert", own.pk)]
    later(seconds=61)
    assert heard(pulse=True) == [("alert", foreign.pk)]
    assert heard(workflow.respond(foreign.pk, by=operator)) == [("hidden", foreign.pk)]
    for ward, topic in (("3", "alert"), ("Ward 4", "hidden")):
        edit(foreign.patient, ward=ward)
        assert heard(pulse=True) == [(topic, foreign.pk)]


def test_an_open_alert_stays_with_the_ward_where_it_was_raised_when_its_patient_moves(
    nurse, foreign
):
    alert = make_alert(make_device(make_patient(ward="3")))
    edit(alert.patient, ward="Ward 4")
    assert sees(nurse, alert) == (True, False)


def test_a_narrowed_desk_says_so_and_gets_the_calls_that_widen(client, operator, foreign, later):
    own = make_alert(make_device(make_patient(ward="Ward 3")))
    client.force_login(operator)

    def sounding():
        return {alert["id"] for alert in client.get("/wall/status/").json()["alerts"]}

    page = client.post("/desk/wards/", {"wards": ["Ward 3"]}, follow=True).text
    assert "This screen shows only: Ward 3." in page
    assert sounding() == {own.pk}
    client.post("/desk/wards/", {"wards": ["Ward 3"], "everyone": ""})
    assert sounding() == {own.pk, foreign.pk}
    client.post("/desk/wards/", {"wards": ["Ward 3"]})
    later(seconds=61)
    assert sounding() == {own.pk, foreign.pk}


@pytest.mark.only_on("sqlite", reason="PostgreSQL plans by the size of the table.")
def test_a_wards_lists_read_no_whole_table(client, foreign):
    client.force_login(make_ward_user("nina", "Ward 4"))
    paths = "/ /wall/status/?escalation /patients/ /alerts/ /api/alerts /api/patients /api/devices"
    with CaptureQueriesContext(connection) as queries:
        assert {client.get(path).status_code for path in paths.split()} == {200}
    scans = {
        step[3]
        for query in queries
        if "patients_ward_staff" in query["sql"]
        for step in connection.cursor().execute(f"EXPLAIN QUERY PLAN {query['sql']}").fetchall()
        if step[3].startswith("SCAN") and not re.search("open_|waiting_", step[3])
    }
    assert scans == set()


def test_a_wards_history_goes_on_past_its_latest_alerts(client, nurse, foreign):
    patient = make_patient("Ada Own", ward="Ward 3")
    own = [make_alert(make_device(patient), kind="low_battery").pk for _ in range(53)]
    Track.objects.filter(pk=own[0]).update(created_at=timezone.now() - timedelta(days=400))
    client.force_login(nurse)
    for query in ({}, {"search": "ada"}):
        pages = [client.get("/alerts/", query | {"page": n}).context["page"] for n in (1, 2)]
        assert [track.pk for page in pages for track in page.rows] == own[::-1]
    assert not client.get("/alerts/", {"patient": foreign.patient_id}).context["page"].rows


def test_taking_an_alert_shows_no_other_alert_of_that_patient(nurse, operator, later):
    pendant = make_device(make_patient("Bea Foreign", ward="Ward 4"))
    older = workflow.finish(make_alert(pendant, kind="test").pk, by=operator, outcome="resolved")
    taken = make_alert(pendant)
    later(seconds=61)
    workflow.respond(taken.pk, by=nurse)
    newer = make_alert(pendant, kind="low_battery")
    assert [sees(nurse, each)[0] for each in (older, taken, newer)] == [False, True, False]
    desk = Client()
    desk.force_login(nurse)
    assert desk.get(pendant.patient.get_absolute_url()).context["tracks"] == [taken]


def test_a_buttons_ward_hears_that_its_alert_is_finished(nurse, operator):
    alert = make_alert(make_button(ward=find_ward("3")))
    scoped = ScopedFeed(nurse)
    finished = end(alert, operator)
    news = [("alert", json.dumps(feed.news_of(finished)))]
    assert shares_of(news, [scoped]) == [news]
    assert sees(nurse, alert) == (True, False)


def test_the_ward_where_a_fall_happened_can_assess_it_for_a_week(client, nurse, operator, later):
    alert = end(make_alert(make_device(make_patient(ward="3", medical_notes="Warfarin"))), operator)
    edit(alert.patient, ward="Theatre")
    assert sees(nurse, alert) == (True, False)
    api, url = client_for(nurse), f"/api/alerts/{alert.pk}"
    assert api.get(url).json()["record"] is None

    def shift_lists_it(user):
        client.force_login(user)
        sheet = client.get("/shift/").context["sheet"]
        return [[line.track for line in part.lines] for part in (sheet.falls, sheet.to_assess)]

    assert shift_lists_it(make_ward_user("theo", "Theatre")) == [[], []]
    assert shift_lists_it(nurse) == [[alert], [alert]]
    assert "Warfarin" not in client.get(alert.get_absolute_url()).text
    assert api.post(f"{url}/notes", {"text": "Seen"}).status_code == 409
    assert api.post(f"{url}/assessment", {"injury": "minor"}).status_code == 200
    later(days=7, seconds=1)
    assert sees(nurse, alert) == (False, False)


def test_an_inpatients_home_is_the_communitys(nurse):
    hub = make_device(make_patient(ward="3", address="1 Example Road"), at_home=True)
    assert sees(nurse, make_alert(hub))[0] == nurse.community
    assert sees(make_ward_user("wanda", community=True), make_alert(hub)) == (True, True)
