from tests.factories import make_device, make_patient


def test_an_alert_goes_through_a_real_server(server):
    reply = server.post("/api/alerts/", make_device(make_patient()).token, kind="sos")
    assert (reply.status_code, reply.json()["kind"]) == (201, "sos")
    assert server.stop() == 0
