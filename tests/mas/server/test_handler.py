from contextlib import suppress

import pytest
from django.db import OperationalError

from mas.server import handler
from patients.models import Device


@pytest.mark.parametrize(
    ("path", "waited", "is_tried"),
    [("/api/heartbeat", 2, True), ("/api/heartbeat", 3, False), ("/api/alerts", 3, True)],
)
def test_only_a_call_is_begun_with_little_time_left(path, waited, is_tried, db, monkeypatch):
    monkeypatch.setattr(handler.turn, "waited", waited)
    answers = []
    with suppress(OperationalError):
        request = {"PATH_INFO": path, "REQUEST_METHOD": "POST"}
        handler.serve(lambda *_: answers.append(Device.objects.count()), request, None)
    assert bool(answers) == is_tried
