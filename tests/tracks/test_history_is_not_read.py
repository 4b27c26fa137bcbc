"""What concerns open alerts must not slow down as finished ones pile up."""

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from escalation import schedule
from escalation.models import Step
from mas.server.worker import JOBS
from patients.wards import store_ward
from tests.factories import client_for, make_alert, make_device, make_patient, make_ward_user
from tracks import archive, workflow

pytestmark = pytest.mark.only_on("sqlite", reason="PostgreSQL plans by the size of the table.")

WHOLE_HISTORY = ("SCAN tracks_track", "tracks_trac_kind", "(patient_id>?)")


def test_no_search_for_open_alerts_reads_all_of_a_kind(device, gateway, operator, client):
    steps = [
        Step.objects.create(after_seconds=0, ward=ward) for ward in (None, store_ward("North"))
    ]
    retiring = make_device(make_patient())
    stranger = {"event": {"attributes": {"alarm": "lowBattery"}}, "device": {"uniqueId": "1"}}

    with CaptureQueriesContext(connection) as queries:
        for _ in range(2):
            make_alert(device), make_alert(device, kind="test")
            client_for(gateway).post("/api/alerts", {"patient_id": "bed 4"})
        client_for(gateway).post("/api/traccar/events", stranger)
        client_for(device).post("/api/heartbeat", {"latitude": 1, "longitude": 2})
        workflow.respond(make_alert(device).pk, by=operator)
        schedule.advance(steps)
        for job, _pause in JOBS:
            job()
        for user in (operator, make_ward_user("nina", "North", community=True)):
            client.force_login(user)
            client.get("/"), client.get("/wall/status/"), client.get("/patients/")
        for path in ("/metrics", "/api/alerts?status=1", "/api/alerts?status=1&kind=fall"):
            client_for(operator).get(path)
        archive.revoke_device(retiring, by=None)
        archive.archive_patient(retiring.patient, by=None)

    searches = [query["sql"] for query in queries if '"finished_at" IS NULL' in query["sql"]]
    assert len(searches) >= 12
    plans = {
        sql: step[3]
        for sql in searches
        for step in connection.cursor().execute(f"EXPLAIN QUERY PLAN {sql}").fetchall()
        if any(words in step[3] for words in WHOLE_HISTORY) and "open" not in step[3]
    }
    assert plans == {}
