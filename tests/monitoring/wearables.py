"""Made-up motion, as each kind of client sends it."""

import math
from datetime import UTC, datetime
from itertools import groupby

from django.test import Client

from detection import G, synthetic
from monitoring import self_checks
from monitoring.models import SelfCheck
from tests.factories import client_for

EPOCH = 1_772_615_700
A_MINUTE_LATER = datetime.fromtimestamp(EPOCH + 60, UTC)


def send_motion(device, samples, **fields):
    return client_for(device).post("/api/motion", {"samples": samples, **fields})


def in_seconds(rows):
    """One batch for each second."""
    return [list(batch) for _, batch in groupby(rows, key=lambda row: math.floor(row[0]))]


def sensor_entries(rows, name="totalacceleration", scale=1, start=EPOCH):
    return [
        {
            "name": name,
            "time": round((start + t) * 1e9),
            "values": {"x": x * scale, "y": y * scale, "z": z * scale},
        }
        for t, x, y, z, *_ in rows
    ]


def push(device, payload, session="one"):
    message = {"messageId": 1, "sessionId": session, "deviceId": "made-up", "payload": payload}
    return Client().post(f"/api/sensorlogger?token={device.token}", message, "application/json")


def stream(device, batches, session="one", start=EPOCH):
    for batch in batches:
        assert push(device, sensor_entries(batch, start=start), session).status_code == 200


def thingspeak_fields(row):
    fields = [*(axis / G for axis in row[1:4]), *map(math.degrees, row[4:])]
    return {f"field{number}": round(value, 4) for number, value in enumerate(fields, 1)}


def fall_and_answer(device, ok, direction="forward"):
    samples = synthetic.fall(direction=direction)
    check = send_motion(device, samples, latitude=48.2, longitude=16.3).json()["check"]
    return self_checks.answer(SelfCheck.objects.get(pk=check["id"]), ok=ok)
