import pytest

from tests.factories import make_alert
from tracks.archive import archive_patient, revoke_device
from tracks.models import Track
from tracks.rules import ActionRefused


def open_kinds():
    return list(Track.objects.open().values_list("kind", flat=True))


def test_archiving_ends_technical_alerts(device):
    make_alert(device, kind="lost_contact")
    archive_patient(device.patient, by=None)
    assert Track.objects.get().outcome == "resolved"


def test_a_patient_with_an_open_emergency_is_not_archived(device):
    make_alert(device)
    with pytest.raises(ActionRefused, match="open emergency"):
        archive_patient(device.patient, by=None)
    assert open_kinds() == ["fall"]


def test_revoking_ends_technical_alerts_and_never_an_emergency(device):
    make_alert(device, kind="low_battery")
    make_alert(device, kind="sos")
    revoke_device(device, by=None)
    assert open_kinds() == ["sos"]
