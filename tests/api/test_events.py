from datetime import timedelta

import pytest
from django.utils import timezone

from accounts.models import Token
from accounts.tokens import issue_token
from patients.wards import set_scope
from tests.factories import make_device, make_patient, make_ward_user
from tests.streams import Feed
from tracks.models import Track

pytestmark = pytest.mark.database


def test_every_change_reaches_streams_on_any_node_until_they_lapse(
    server, serve, device, operator, viewer
):
    here, elsewhere = server, serve(MAS_MAX_STREAMS="2")
    staff = issue_token(operator)
    feeds = [Feed(elsewhere, staff), Feed(elsewhere, issue_token(viewer))]

    one_too_many = elsewhere.get("/api/events", staff)
    assert one_too_many.status_code == 503
    assert "Poll" in one_too_many.json()["detail"]

    alert = elsewhere.post("/api/alerts", device.token).json()["id"]
    here.post(f"/api/alerts/{alert}/location", device.token, latitude=51.5, longitude=-0.12)
    assert here.post(f"/api/alerts/{alert}/recall", staff).status_code == 409
    here.post(f"/api/alerts/{alert}/respond", staff)
    for feed in feeds:
        events = [feed.next("alert") for _ in range(3)]
        assert [(event["id"], event["status"]) for event in events] == [
            (alert, "pending"),
            (alert, "pending"),
            (alert, "processed"),
        ]
        assert device.patient.name not in str(events)

    Token.objects.filter(user=viewer).delete()
    feeds[1].wait_for_end()
    assert feeds[0].next("pulse")["now"]

    assert elsewhere.stop() == 0
    feeds[0].wait_for_end()


def test_a_stream_has_its_users_scope_and_ends_when_that_changes(server, device, operator):
    nurse = make_ward_user("nina", "Ward 3")
    scoped, whole = Feed(server, issue_token(nurse)), Feed(server, issue_token(operator))
    own = make_device(make_patient(ward="3"))
    alerts = [server.post("/api/alerts", each.token).json()["id"] for each in (device, own)]
    assert scoped.next("alert")["id"] == alerts[1]

    set_scope(operator, [])
    Track.objects.filter(pk=alerts[0]).update(attention_at=timezone.now() - timedelta(hours=2))
    assert scoped.next("alert")["id"] == alerts[0]
    whole.wait_for_end()
