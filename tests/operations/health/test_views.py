import re

import pytest
from django.db import connection

from database.set_aside import forget_failures, set_aside
from monitoring.models import Probe
from monitoring.uptime import record_pulse
from operations import health


def execute(sql):
    with connection.cursor() as cursor:
        cursor.execute(sql)


def test_health_needs_a_worker_and_readiness_does_not(client, db, time_machine):
    time_machine.move_to("2026-03-02 03:00Z")
    record_pulse()
    assert client.get("/healthz").json() == {"status": "ok"}
    time_machine.shift(60)
    reply = client.get("/healthz/")
    assert reply.status_code == 503
    assert "worker" in reply.json()["detail"]
    assert client.get("/readyz").status_code == 200
    assert Probe.objects.count() == 1


@pytest.mark.parametrize(
    "fault", ["read-only", pytest.param("full", marks=pytest.mark.only_on("sqlite"))]
)
def test_a_database_that_takes_no_writes_is_not_ready(client, transactional_db, fault):
    record_pulse()
    if connection.vendor == "sqlite" and fault == "full":
        execute("VACUUM")
        execute("PRAGMA max_page_count = 1")
    elif connection.vendor == "sqlite":
        execute("PRAGMA query_only = on")
    else:
        execute("SET default_transaction_read_only = on")
    try:
        replies = [client.get(path) for path in ("/readyz", "/healthz")]
    finally:
        connection.close()
    assert [reply.status_code for reply in replies] == [503, 503]
    assert "full, read-only" in replies[0].json()["detail"]
    assert client.get("/readyz").status_code == 200


def test_what_one_process_has_set_aside_shows_and_sounds_everywhere(client, viewer):
    record_pulse()
    for _ in range(2):
        with set_aside("alert", 12):
            raise ValueError
    health.report_faults()
    assert "set aside" in client.get("/healthz").json()["detail"]
    assert client.get("/readyz").status_code == 200
    client.force_login(viewer)
    status = client.get("/wall/status/").json()
    assert (status["faults"], "alert 12" in status["warnings"]) == (["set-aside"], True)
    assert "mas_rows_set_aside 1.0" in client.get("/metrics").text

    forget_failures()
    health.report_faults()
    assert client.get("/healthz").status_code == 200


def test_the_desk_leaves_out_a_fault_that_another_implies_and_still_sounds(
    client, viewer, monkeypatch
):
    found = health.Health(cannot_store="It is full.", kept_calls=2, pages_are_blocked=True)
    monkeypatch.setattr(health, "latest", lambda: found)
    client.force_login(viewer)
    status = client.get("/wall/status/").json()
    assert status["faults"] == ["storage", "kept-2", "worker", "pages"]
    assert re.findall(r'id="(.*?)-warning"', status["warnings"]) == ["storage", "kept", "pages"]
    assert "2 calls for help have arrived" in status["warnings"]
