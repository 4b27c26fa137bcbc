from accounts.models import Token
from accounts.tokens import issue_token
from tests.streams import Feed


def test_every_change_reaches_streams_on_any_node_until_they_lapse(serve, device, operator, viewer):
    here, elsewhere = serve(), serve(MAS_MAX_STREAMS="2")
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
