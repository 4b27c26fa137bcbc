import csv
import json
from io import StringIO

import pytest
from django.core.management import CommandError, call_command

from accounts.models import Access
from detection import synthetic
from monitoring import self_checks
from monitoring.models import SelfCheck
from operations.privacy.erasure import erase_patient
from tests.factories import make_device, make_patient
from tests.monitoring.wearables import send_motion
from tests.tracks.test_falls import finish


def asked(device, at=8, **fields):
    fall = synthetic.fall(seconds=16, at=at)
    return SelfCheck.objects.get(pk=send_motion(device, fall, **fields).json()["check"]["id"])


def alert_of(device, **fields):
    return self_checks.answer(asked(device, **fields), ok=False).impact.track


def export(folder):
    call_command("export_motion", folder, stdout=StringIO())
    return list(csv.DictReader((folder / "index.csv").read_text().splitlines()))


@pytest.mark.parametrize(
    ("outcome", "labels"),
    [
        ("helped", ["1"]),
        ("transported", ["1"]),
        ("fell_unhurt", ["1"]),
        ("false_alarm", ["0"]),
        ("not_found", []),
        ("duplicate", []),
    ],
)
def test_the_label_is_what_staff_recorded(device, operator, tmp_path, outcome, labels):
    finish(alert_of(device), operator, outcome)
    assert [row["is_fall"] for row in export(tmp_path)] == labels


def test_a_wearer_who_is_all_right_labels_it_and_whoever_is_still_helped_is_left_out(db, tmp_path):
    self_checks.answer(asked(make_device(make_patient())), ok=True)
    asked(make_device(make_patient()))
    alert_of(make_device(make_patient()))
    assert [(row["is_fall"], row["labelled_by"]) for row in export(tmp_path)] == [("0", "wearer")]


def test_a_later_blow_in_the_same_emergency_is_not_called_a_fall(device, operator, tmp_path):
    alert = alert_of(device)
    second = self_checks.answer(asked(device, event_id="again"), ok=False)
    assert second.impact.track == alert
    finish(alert, operator)
    assert len(export(tmp_path)) == 1


def test_evaluate_reads_it_with_the_place_that_the_sensor_had_then(patient, operator, tmp_path):
    device = make_device(patient, worn="wrist")
    finish(alert_of(device), operator)
    patient.devices.update(worn="trunk")
    assert [row["placement"] for row in export(tmp_path)] == ["wrist"]
    out = StringIO()
    call_command("evaluate", tmp_path, "--detector=mas", "--json", stdout=out, stderr=StringIO())
    assert {score["sensitivity"] for score in json.loads(out.getvalue())} == {1}


def test_it_names_nobody_and_is_in_the_access_log(operator, tmp_path):
    patient = make_patient("Zebedee Quux", record_number="RN-778899")
    device = make_device(patient, name="Zebedee's phone")
    finish(alert_of(device, latitude=48.20817, longitude=16.37381), operator)
    first, second = export(tmp_path / "first"), export(tmp_path / "second")
    written = "".join(f"{file.name}{file.read_text()}" for file in tmp_path.rglob("*.csv"))
    assert not [word for word in ("Zebedee", "778899", "48.208", "16.373") if word in written]
    assert first == second
    logged = Access.objects.filter(action="exported", where="mas export_motion")
    assert [entry.patient_id for entry in logged] == [patient.pk] * 2


def test_what_is_erased_or_due_to_be_forgotten_is_not_exported(
    device, operator, administrator, tmp_path, clock
):
    finish(alert_of(device), operator)
    other = make_device(make_patient("Bo Example"))
    finish(alert_of(other), operator)
    erase_patient(other.patient, by=administrator)
    assert len(export(tmp_path / "now")) == 1
    clock.shift(31 * 24 * 3600)
    assert export(tmp_path / "later") == []


def test_it_never_mixes_with_an_earlier_export(db, tmp_path):
    export(tmp_path)
    with pytest.raises(CommandError, match="a new or an empty folder"):
        export(tmp_path)
