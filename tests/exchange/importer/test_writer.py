from datetime import timedelta

import pytest

from exchange.importer import writer
from exchange.report import FileRefused
from monitoring.models import Pulse
from monitoring.uptime import OVERLOAD, record_pulse
from patients.models import Patient
from tests.exchange.files import counts, load
from tests.factories import make_alert

pytestmark = [
    pytest.mark.django_db(transaction=True),
    pytest.mark.only_on("sqlite", reason="Alerts wait on SQLite alone."),
]

SHEET = "name,mrn\n" + "".join(f"Made-up {number},{number}\n" for number in range(1000))


@pytest.fixture(autouse=True)
def _a_server_is_running():
    record_pulse(Pulse.Part.WEB)


@pytest.fixture
def slow_disk(monkeypatch):
    monkeypatch.setattr(writer, "LONGEST_HOLD_SECONDS", 0)


def test_an_import_that_would_keep_alerts_waiting_is_abandoned_whole(slow_disk, monkeypatch):
    with pytest.raises(FileRefused, match="Split the file"):
        load(SHEET)
    assert not Patient.objects.exists()
    assert make_alert().is_open

    monkeypatch.setattr(writer, "LONGEST_HOLD_SECONDS", 3600)
    assert counts(load(SHEET)) == {"created": 1000}


def test_with_the_server_stopped_an_import_takes_as_long_as_it_needs(slow_disk, time_machine):
    time_machine.move_to(Pulse.objects.get().until + timedelta(seconds=30))
    assert counts(load(SHEET)) == {"created": 1000}


def test_an_overloaded_server_is_still_given_way_to(slow_disk, time_machine):
    time_machine.move_to(Pulse.objects.get().until + timedelta(seconds=30))
    record_pulse(OVERLOAD)
    with pytest.raises(FileRefused, match="Split the file"):
        load(SHEET)
