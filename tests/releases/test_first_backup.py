"""Hospitals keep backups for years, so every release must read those here.

They hold made-up people. Never make one again to mend this test: mend the restore or the migration.
"""

from pathlib import Path

import pytest
from django.core.management import call_command
from rest_framework.test import APIClient

from accounts.models import User
from tests.factories import PASSWORD

RELEASES = Path(__file__).parent


def caller(token):
    return APIClient(headers={"Authorization": f"Bearer {token}"})


@pytest.mark.repeat
def test_a_backup_from_the_first_release_still_restores(transactional_db, settings):
    settings.PASSWORD_HASHERS = ["django.contrib.auth.hashers.PBKDF2PasswordHasher"]
    call_command("flush", interactive=False)
    call_command("restore", RELEASES / "0.1.0.backup")
    staff, pendant = caller("made-up-staff-token"), caller("made-up-device-token")

    alerts = staff.get("/api/alerts").json()["results"]
    assert {(alert["id"], alert["kind"], alert["status"]) for alert in alerts} == {
        (1, "fall", "finished"),
        (2, "sos", "pending"),
    }
    fall = staff.get("/api/alerts/1").json()
    assert (fall["outcome"], fall["latitude"]) == ("transported", 51.5033)
    timeline = [(entry["by"], entry["text"]) for entry in fall["timeline"]]
    assert len(timeline) == 7
    assert ("Olga Made-up", "Found in the hall.") in timeline

    (patient,) = staff.get("/api/patients?search=zoe").json()["results"]
    assert (patient["name"], patient["record_number"]) == ("Zoë Made-up", "007")
    assert patient["contacts"][0]["name"] == "Kin Made-up"
    assert staff.get("/api/patients?search=7+ampl").json()["results"] == [patient]

    call = pendant.post("/api/alerts", {"kind": "sos"}).json()
    assert (call["id"], call["count"]) == (2, 2)
    assert User.objects.get(username="olga").check_password(PASSWORD)
