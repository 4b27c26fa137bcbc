from outage import snapshot
from patients.wards import find_ward
from tests.escalation.people import ask, make_responder, told
from tests.factories import client_for, make_button, make_device, make_patient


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


def test_an_inpatients_home_pages_the_community_beside_the_bedsides_call(outage, receiver, page):
    patient = make_patient(ward="Elm", bed="29", address="1 Example Road")
    make_responder(receiver, "Warden", community=True), make_responder(receiver, "Nina", "Elm")
    ask(include_details=True)
    devices = [client_for(make_device(patient, at_home=each)) for each in (True, False)]
    with outage():
        [device.post("/api/alerts") for device in devices]
        page()
    said = {notice.fields["topic"]: notice.body for notice in receiver.delivered}
    assert ("Home: 1 Example Road" in said["Warden"], "Elm" in said["Warden"]) == (True, False)
    assert said["Nina"].startswith("Please go to Elm, bed 29.")


def test_a_fixed_button_speaks_for_no_patient_whomever_it_names(outage, receiver, page):
    elsewhere = make_patient(ward="Elm", bed="29")
    make_responder(receiver, "Elm", "Elm"), make_responder(receiver, "Oak", "Oak")
    ask()
    button = client_for(make_button(ward=find_ward("Oak")))
    with outage():
        button.post("/api/alerts", {"patient_id": elsewhere.pk})
        page()
    assert told(receiver) == ["Oak"]
    assert receiver.delivered[0].body.startswith("Please go to Oak, Bathroom.")


def test_nobody_is_asked_into_a_fire(outage, receiver, page, device):
    make_responder(receiver, "Key", patient=device.patient)
    ask("keyholders")
    phone = client_for(device)
    with outage():
        phone.post("/api/alerts", {"alarm": "fire"})
        page()
    assert receiver.delivered[0].body.startswith("Do not go in.")
