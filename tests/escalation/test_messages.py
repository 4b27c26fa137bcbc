import pytest
from django.conf import settings
from django.utils import timezone

from escalation.models import Step
from patients.position import Fix
from tests.escalation.steps import make_step
from tests.factories import make_alert, make_device, make_patient
from tracks import calls, intake
from tracks.callers import HelpCall


@pytest.fixture
def track(sender):
    patient = make_patient(
        "<Dial>\n0</Dial>", ward="North", bed="4", medical_notes="Warfarin", access_notes="1234"
    )
    return make_alert(make_device(patient), fix=Fix(51.5, -0.1, None, timezone.now()))


def test_a_message_has_the_kind_the_wait_and_a_link_and_no_more(track, receiver, after):
    make_step(receiver, 60)
    after(61)
    [notice] = receiver.delivered
    assert notice.title == "MAS: Fall"
    assert notice.body.splitlines() == [
        f"Fall alert {track.pk} unanswered for 61 s.",
        f"{settings.MAS_BASE_URL}/alerts/{track.pk}/",
    ]


def test_details_come_last_when_turned_on_and_never_hold_door_codes(track, receiver, after):
    make_step(receiver, include_details=True)
    after()
    [notice] = receiver.delivered
    assert notice.title == "MAS: Fall"
    assert notice.body.splitlines()[2:] == [
        "Patient: <Dial> 0</Dial>",
        "Ward: North, bed 4",
        "Position: 51.50000, -0.10000, accuracy unknown, 0 s ago",
        "Medical notes: Warfarin",
    ]


def test_a_name_stays_text_for_a_service_that_takes_html(track, receiver, after):
    make_step(receiver, include_details=True)
    Step.objects.update(url=f"{receiver.url}?format=html")
    after()
    assert "&lt;Dial&gt;" in receiver.delivered[0].body


def test_an_alert_with_no_patient_is_escalated_too(gateway, receiver, after):
    make_step(receiver, include_details=True)
    calls.take(HelpCall(intake.Signal(), patient_id="tag 7"), gateway)
    after()
    assert receiver.delivered[0].body.endswith("Unknown patient: tag 7")


def test_details_say_where_to_go_with_the_positions_accuracy_and_age(sender, receiver, after):
    patient = make_patient(address="1 Example Road", home_latitude=51.4, home_longitude=-0.1)
    make_alert(make_device(patient), fix=Fix(51.5, -0.1, 6, timezone.now()))
    make_step(receiver, 180, include_details=True)
    after(181)
    assert receiver.delivered[0].body.splitlines()[3:] == [
        "Away from home: 11.1 km to the north",
        "Position: 51.50000, -0.10000, within 6 m, 3 min ago",
    ]
