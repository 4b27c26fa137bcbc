import gzip

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from detection import DETECTOR_NAMES, G, synthetic
from patients.models import Device
from tests.factories import client_for
from tests.monitoring.wearables import send_motion
from web.callers import DeviceRate
from web.lenient.body import LARGEST_MOTION, MOST_SAMPLES

FALL = synthetic.fall()


@pytest.mark.parametrize(
    ("samples", "cause"),
    [
        ([], "no samples"),
        ("none", "must be a list"),
        ([[0, 1, 2]], "4 or 7"),
        ([[0, "x", 1, 2]], "not numbers"),
        (FALL[:10], "too short"),
        (FALL[::10], "too slow"),
        ([[t, x / G, y / G, z / G] for t, x, y, z in FALL], "wrong units"),
        ([[t, 0, 0, 0] for t, *_ in FALL], "no gravity"),
    ],
)
def test_samples_that_cannot_be_used_get_a_400_with_the_cause(device, samples, cause):
    reply = send_motion(device, samples)
    assert reply.status_code == 400
    assert cause in reply.json()["detail"]


@pytest.mark.parametrize(
    ("body", "status"),
    [
        (b" " * (LARGEST_MOTION + 1), 413),
        (gzip.compress(b" " * 20 * LARGEST_MOTION), 413),
        (b'{"samples":[0%s],"payload":[0%s],"updates":[0%s]}' % ((b",0" * MOST_SAMPLES,) * 3), 413),
        (b'{"samples":' + b"[" * 100_000, 400),
    ],
    ids=["large", "large unpacked", "many samples", "deep"],
)
@pytest.mark.parametrize(
    "path", ["/api/motion", "/api/sensorlogger", "/channels/1/bulk_update.json"]
)
def test_too_much_is_refused_with_the_cause(device, path, body, status):
    reply = client_for(device).post(path, body, content_type="application/json")
    assert reply.status_code == status
    assert "The body cannot be used" in reply.json()["detail"]


def test_a_flood_of_heartbeats_is_slowed_and_costs_no_call_for_help(device, monkeypatch):
    monkeypatch.setattr(DeviceRate, "rate", "2/h")
    client = client_for(device)
    assert [client.post("/api/heartbeat").status_code for _ in range(3)] == [200, 200, 429]
    check = send_motion(device, FALL).json()["check"]
    assert client.post(f"/api/checks/{check['id']}/answer", {"ok": False}).json()["alert"]


@settings(max_examples=40)
@given(
    st.sampled_from(DETECTOR_NAMES),
    st.lists(st.tuples(st.integers(0, len(FALL) - 1), st.integers(0, 3), st.floats()), max_size=5),
    st.sampled_from([0, -1e6, 1.8e9, 1e13]),
)
def test_damaged_samples_get_a_verdict_or_a_400(device, caplog, detector, damage, start):
    Device.objects.update(extra_detector=detector)
    samples = [[t + start, *axes] for t, *axes in FALL]
    for row, column, value in damage:
        samples[row][column] = str(value)
    assert send_motion(device, samples).status_code in (200, 400)
    assert "failed" not in caplog.text
