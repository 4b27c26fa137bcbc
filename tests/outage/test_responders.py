from outage import snapshot
from tests.escalation.people import ask, make_responder, told
from tests.factories import client_for, make_device, make_patient


def test_responders_on_duty_get_the_ward_and_bed_and_no_link(outage, receiver, page, time_machine):
    time_machine.move_to("2026-03-02 03:00Z")
    patient = make_patient("Zyxwv", ward="Ward 3", bed="7")
    make_responder(receiver, "Nina", "3")
    make_responder(receiver, "Key", patient=patient)
    make_responder(receiver, "Away", "3", away=True)
    make_responder(receiver, "East", "East")
    make_responder(
        receiver, "Days", "3", shifts=[{"days": ["mon"], "start": "8:00", "end": "20:00"}]
    )
    make_responder(None, "Bleep", "3", phone="4410")
    ask(), ask("keyholders", 600)
    pendant = client_for(make_device(patient))
    with outage():
        assert pendant.post("/api/alerts").status_code == 503
        page(), page()
    assert told(receiver) == ["Key", "Nina"]
    for notice in receiver.delivered:
        assert notice.body.startswith("Please go to Ward 3, bed 7.")
        assert "http" not in notice.body
    assert b"Zyxwv" not in snapshot.path().read_bytes()


def test_a_call_from_home_goes_to_the_community_and_the_keyholder(outage, receiver, page, device):
    make_responder(receiver, "Warden", community=True)
    make_responder(receiver, "Key", patient=device.patient)
    make_responder(receiver, "Nina", "3")
    ask(), ask("keyholders")
    phone = client_for(device)
    with outage():
        phone.post("/api/alerts")
        page()
    assert told(receiver) == ["Key", "Warden"]
