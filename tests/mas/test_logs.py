import io
import logging

import pytest
from django.db import IntegrityError, transaction

from mas.settings.logs import RedactingFormatter
from patients import search
from tests.factories import client_for, make_patient

NAME, TOKEN = "Quillfeather", "0123456789abcdef" * 2 + "01234567"


@pytest.fixture
def log(monkeypatch):
    """What the real handler writes."""
    (handler,) = (h for h in logging.root.handlers if isinstance(h.formatter, RedactingFormatter))
    # `setStream` would flush the present one, which may be an earlier test's, and closed.
    monkeypatch.setattr(handler, "stream", written := io.StringIO())
    return written.getvalue


def test_a_crash_logs_its_route_and_its_line_but_not_what_was_asked(log, viewer, monkeypatch):
    monkeypatch.setattr(search, "spelled_both_ways", int)
    client = client_for(viewer)
    client.raise_request_exception = False
    assert client.get(f"/api/patients?search={NAME}&token={TOKEN}").status_code == 500
    assert "GET /api/patients failed." in log()
    assert "in find_patients" in log()
    assert "ValueError" in log()
    assert NAME not in log()
    assert TOKEN not in log()


def test_a_database_error_is_logged_without_its_row(log, db):
    make_patient(record_number=NAME)
    with pytest.raises(IntegrityError) as caught, transaction.atomic():
        make_patient(record_number=NAME)
    logging.getLogger("tracks").error("Failed: %s", caught.value, exc_info=caught.value)
    assert "(23505)" in log() or "(SQLITE_CONSTRAINT_UNIQUE)" in log()
    assert NAME not in log()


@pytest.mark.parametrize(
    ("logger", "line", "kept"),
    [
        ("gunicorn.error", ["Error handling request %s %s", "GET", f"/{NAME}"], "Error handling"),
        ("gunicorn.error", ["Worker (pid:%d) exited", 12], "(pid:12)"),
        ("a_library", [f"Retrying /hook?name={NAME}"], "Retrying /hook?"),
        ("a_library", [ValueError(NAME)], "a_library"),
        ("escalation", ["Step %s: %s", "three", f"tgram://{NAME}/1"], "Step three: tgram://"),
        ("api", ["Unknown %s", TOKEN], "Unknown"),
        ("mas", ["It said: %s", f"no\nDETAIL: {NAME}"], "It said: no"),
    ],
)
def test_a_line_keeps_its_sense_and_loses_its_secrets(log, logger, line, kept):
    logging.getLogger(logger).error(*line)
    assert kept in log()
    assert NAME not in log()
    assert TOKEN not in log()


def test_refusals_leave_a_real_servers_log_empty(server):
    before = server.log
    statuses = [
        server.get(f"/api/traccar?id={TOKEN}").status_code,
        server.get(f"/{NAME}/").status_code,
        server.post("/login/", username=NAME).status_code,
        server.get("/login/", headers={"Host": f"{NAME}.example"}).status_code,
        # gunicorn itself refuses this one.
        server.get(f"/update?api_key={TOKEN}&status={NAME * 700}").status_code,
    ]
    assert all(400 <= status < 500 for status in statuses)
    assert server.log == before
