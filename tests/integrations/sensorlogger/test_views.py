import pytest

from detection import G, synthetic
from monitoring.models import Stream
from tests.factories import client_for
from tests.monitoring.wearables import EPOCH, in_seconds, push, sensor_entries
from tracks.models import Track

FALL = synthetic.fall(seconds=14, at=7)
# As a phone separates them: gravity is the slow part.
GRAVITY = [
    [
        t,
        *(
            sum(row[axis] for row in FALL[max(i - 24, 0) : i + 1]) / min(i + 1, 25)
            for axis in (1, 2, 3)
        ),
    ]
    for i, (t, *_) in enumerate(FALL)
]
LINEAR = [
    [total[0], *(total[axis] - slow[axis] for axis in (1, 2, 3))]
    for total, slow in zip(FALL, GRAVITY, strict=True)
]


@pytest.mark.parametrize("sign", [1, -1], ids=["Android", "iOS"])
def test_gravity_is_paired_with_acceleration_across_batches(device, sign):
    linear = sensor_entries(LINEAR, "accelerometer", sign)
    gravity = sensor_entries(GRAVITY, "gravity", sign, start=EPOCH + 0.004)
    unknown = [{"name": "magnetometer", "time": 1, "values": {"x": 1, "y": 2, "z": 3}}]
    for i in range(0, len(FALL), 50):
        payload = linear[i : i + 50] + gravity[max(i - 30, 0) : i + 20] + unknown
        assert push(device, payload[::-1]).status_code == 200
    assert Track.objects.get().count == 1


@pytest.mark.parametrize("scale", [1, -1 / G], ids=["Android", "iOS"])
def test_raw_acceleration_is_read_in_either_unit(device, scale):
    for batch in in_seconds(FALL):
        push(device, sensor_entries(batch, "accelerometeruncalibrated", scale))
    assert Track.objects.get().count == 1


def test_a_recording_without_gravity_tells_its_user_what_to_turn_on(device):
    reply = push(device, sensor_entries(LINEAR[:50], "accelerometer"))
    assert (reply.status_code, Stream.objects.get().problem) == (499, Stream.Problem.NO_GRAVITY)
    assert b"Turn on the Gravity sensor" in reply.content


def test_the_latest_valid_position_and_the_battery_are_kept(device, time_machine):
    time_machine.move_to(EPOCH + 14)

    def at(second, name, **values):
        return {"name": name, "time": (EPOCH + second) * 10**9, "values": values}

    def place(second, latitude, accuracy=8):
        return at(second, "location", latitude=latitude, longitude=16, horizontalAccuracy=accuracy)

    push(device, [place(2, 48), place(1, 47), at(1, "battery", batteryLevel=0.64)])
    push(device, [place(3, 49, -1), *sensor_entries(FALL)])
    alert = Track.objects.get()
    assert (alert.latitude, alert.accuracy, alert.battery) == (48, 8, 64)


def test_the_test_button_proves_the_token_in_a_header_and_starts_no_stream(device):
    reply = client_for(device).post("/api/sensorlogger", {"payload": [{"name": "test"}]})
    device.refresh_from_db()
    assert (reply.status_code, bool(device.last_seen_at)) == (200, True)
    assert not Stream.objects.exists()


def test_an_unknown_token_is_refused(device):
    device.token = "wrong"
    assert push(device, sensor_entries(FALL)).status_code == 401


@pytest.mark.parametrize("name", ["wrist motion", "WristMotion"])
def test_wrist_motion_is_refused_with_the_cause_and_the_phones_is_still_used(device, name):
    wrist = [{"name": name, "time": EPOCH * 10**9, "values": {"accelerationX": 0.1}}]
    for payload in (wrist, wrist + sensor_entries(FALL)):
        reply = push(device, payload)
        assert (reply.status_code, b"wrist motion" in reply.content) == (499, True)
    assert Track.objects.get().count == 1
