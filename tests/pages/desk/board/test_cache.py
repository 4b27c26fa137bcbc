import re

import pytest
from django.test import Client

from accounts.models import Access
from pages.desk.board.cache import shared
from tests.factories import edit, make_alert, make_user, make_ward_user
from tests.queries import queries_of
from tracks import workflow
from tracks.models import Change, Track


@pytest.fixture
def alert(device, time_machine):
    """Time stands still, so that nothing that is shared runs out by itself."""
    time_machine.move_to("2026-03-04T09:00Z", tick=False)
    return make_alert(device)


def desk_of(user):
    client = Client(enforce_csrf_checks=True)
    client.force_login(user)
    return client


def card(desk, alert):
    return desk.get("/desk/cards/", {"ids": alert.pk})


def test_a_second_desk_gets_the_same_drawing_with_its_own_token_and_log_entry(alert, operator):
    other = make_user("otto")
    assert card(desk_of(operator), alert).templates
    second = card(desk := desk_of(other), alert)
    assert not second.templates
    assert Access.objects.filter(user=other, patient_id=alert.patient_id).exists()
    token = re.search(r'name="csrfmiddlewaretoken" value="(\w+)"', second.text)[1]
    desk.post(f"/alerts/{alert.pk}/respond/", {"csrfmiddlewaretoken": token})
    alert.refresh_from_db()
    assert alert.owner == other


def test_nobody_gets_a_card_that_was_drawn_for_more_rights(alert, operator, viewer):
    assert "Respond" in card(desk_of(operator), alert).text
    assert "Respond" not in card(desk_of(viewer), alert).text
    assert "Ada" not in card(desk_of(make_ward_user("wanda", "Elm")), alert).text


def test_only_its_owner_is_offered_respond(alert, operator, device):
    workflow.respond(alert.pk, by=operator)
    make_alert(device)
    assert "Take over" not in card(desk_of(operator), alert).text
    assert "Take over" in card(desk_of(make_user("otto")), alert).text


def test_every_change_shows_at_once(alert, operator, device, time_machine):
    def rename():
        time_machine.shift(0.001)
        edit(device.patient, name="Bo Example")

    desk = desk_of(operator)
    seen = [card(desk, alert)]
    for change in (
        lambda: make_alert(device),
        lambda: workflow.respond(alert.pk, by=operator),
        lambda: workflow.dispatch(alert.pk, by=operator, state="arrived"),
        rename,
        lambda: workflow.finish(alert.pk, by=operator, outcome="helped"),
    ):
        change()
        seen.append(card(desk, alert))
    assert all(each.templates for each in seen)
    assert "Bo Example" in seen[-2].text
    assert not seen[-1].text.strip()


def summary(desk):
    return {alert["id"]: alert["count"] for alert in desk.get("/wall/status/").json()["alerts"]}


def test_a_second_desk_gets_the_same_summary_without_reading_the_alerts(alert, operator, viewer):
    first, second = desk_of(operator), desk_of(viewer)
    assert summary(first) == {alert.pk: 1}
    assert "tracks_track" not in "".join(queries_of(lambda: summary(second)))
    assert summary(second) == {alert.pk: 1}
    assert summary(desk_of(make_ward_user("wanda", "Elm"))) == {}


def test_no_summary_is_older_than_an_event(alert, operator, device):
    desk = desk_of(operator)
    late = Change.objects.create()
    Change.objects.create()
    Change.objects.filter(pk=late.pk).delete()
    assert summary(desk) == {alert.pk: 1}

    # As on PostgreSQL, where a lower id may commit later.
    Track.objects.update(count=2)
    late.save()
    assert summary(desk) == {alert.pk: 2}
    other = make_alert()
    assert summary(desk) == {alert.pk: 2, other.pk: 1}


def test_a_desk_does_not_wait_for_another_whose_database_hangs():
    def hanging():
        return shared(lambda: "its own", depends_on="the same")

    assert shared(hanging, depends_on="the same") == "its own"
