import pytest

import detection
from monitoring.device_transfer import transfer_device
from patients.models import Sensitivity, Worn
from tests.factories import client_for, make_alert, make_device, make_patient
from tests.monitoring.test_motion_export import alert_of
from tests.tracks.test_falls import finish

FALSE, REAL = "false_alarm", "helped"


def page_of(device):
    return f"/patients/{device.patient_id}/devices/{device.pk}/"


def settings_of(device):
    device.refresh_from_db()
    return device.worn, device.sensitivity


def test_the_choices_are_the_detectors():
    assert (*Worn.values, *Sensitivity.values) == (*detection.WORN, *detection.SENSITIVITIES)


def test_a_form_that_leaves_them_out_changes_neither(desk, device):
    assert settings_of(device) == ("trunk", "normal")
    desk.post(page_of(device), {"name": "Watch", "worn": "wrist", "sensitivity": "high"})
    desk.post(page_of(device), {"name": "Old watch"})
    assert (*settings_of(device), device.name) == ("wrist", "high", "Old watch")


def test_the_api_sets_them_and_names_a_wrong_one(operator, patient):
    api = client_for(operator)
    new = api.post("/api/devices", {"name": "Watch", "patient_id": patient.pk, "worn": "wrist"})
    assert (new.json()["worn"], new.json()["sensitivity"]) == ("wrist", "normal")
    refused = api.patch(f"/api/devices/{new.json()['id']}", {"sensitivity": "off"})
    assert (refused.status_code, "sensitivity" in refused.text) == (400, True)


@pytest.mark.parametrize(
    ("a_day", "words"),
    [
        (0.2, "fewer than one false alarm a day"),
        (1.2, "1 false alarm a"),
        (12.4, "12 false alarms"),
    ],
)
def test_the_pages_say_what_training_measured(desk, device, monkeypatch, a_day, words):
    monkeypatch.setattr(detection, "expected", lambda *_: detection.Expected(0.999, a_day, 9, 9))
    for path in (page_of(device), device.patient.get_absolute_url()):
        page = desk.get(path).text
        assert "found 99 of every 100 acted falls" in page
        assert words in page


def test_a_pendant_is_not_asked_where_it_is_worn(desk, patient):
    pendant = make_device(patient, identifier="+442079460002", identifier_type="phone")
    for path in (page_of(pendant), patient.get_absolute_url()):
        assert "ensitivity" not in desk.get(path).text


@pytest.mark.parametrize(
    ("outcomes", "is_said"),
    [
        ([FALSE] * 2, False),
        ([FALSE] * 3, True),
        ([FALSE] * 3 + [REAL] * 3, False),
        ([REAL] * 12 + [FALSE] * 6, True),
    ],
)
def test_the_page_says_when_most_alerts_are_false(desk, device, operator, outcomes, is_said):
    for outcome in outcomes:
        finish(make_alert(device), operator, outcome)
    page = desk.get(device.patient.get_absolute_url()).text
    assert ("were false alarms" in page, "raised them itself" in page) == (is_said, is_said)


def test_a_lower_sensitivity_is_suggested_and_never_chosen(desk, device, operator):
    for number in range(3):
        finish(alert_of(device, event_id=str(number)), operator, FALSE)
    page = desk.get(page_of(device)).text
    assert "3 of this device's last 3 alerts were false alarms" in page
    assert "choose a lower sensitivity" in page
    assert settings_of(device) == ("trunk", "normal")


def test_the_next_wearer_gets_neither_a_low_sensitivity_nor_its_reason(desk, patient, operator):
    device = make_device(patient, worn="wrist", sensitivity="low")
    for _ in range(3):
        finish(make_alert(device), operator, FALSE)
    transfer_device(device, make_patient("Bo Example"), by=operator)
    assert settings_of(device) == ("wrist", "normal")
    assert "were false alarms" not in desk.get(page_of(device)).text
