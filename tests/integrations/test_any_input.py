"""No input from a known device ends in a 500, in the request or later in the worker."""

import json
from urllib.parse import urlencode

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from monitoring import streams
from tests.factories import client_for

values = st.one_of(
    st.none(),
    st.booleans(),
    st.floats(),
    st.integers(),
    st.text(st.characters(), max_size=8),
    st.sampled_from([10**400, "sos", "lowBattery", "alarm", "0001-01-01", "1,2", "\0", "\ud800"]),
    st.sampled_from([0.02, 1, 9.8, 1772615700, "2026-03-04T09:15:00Z", [[]], {"": {}}]),
)


def shaped(*names, **inner):
    """An object with some of these fields, or anything else in its place."""
    fields = dict.fromkeys(names, values) | inner
    whole = st.fixed_dictionaries(fields)
    return st.one_of(whole, st.fixed_dictionaries({}, optional=fields), values)


def some(items):
    return st.lists(items, max_size=6) | values


FIELDS = [f"field{number}" for number in range(1, 9)]
place = ["latitude", "longitude", "accuracy"]
entry = shaped(*FIELDS, "created_at", "delta_t", "lat", "long", "battery")
location = shaped(
    "timestamp", coords=shaped(*place), battery=shaped("level"), extras=shaped("alarm")
)
sensors = st.sampled_from(["accelerometer", "gravity", "totalacceleration", "location", "battery"])
axes = shaped("x", "y", "z", "batteryLevel", "horizontalAccuracy", *place)
csv = st.lists(st.lists(values.map(str), max_size=14).map(",".join), max_size=4).map("|".join)

ROUTES = {
    "/api/heartbeat": (shaped("battery", "occurred_at", *place), {200}),
    "/api/motion": (shaped("event_id", "patient_id", *place, samples=some(some(values))), {400}),
    "/api/traccar": (
        shaped("alarm", "batt", "lat", "lon", location=location | some(location)),
        {200},
    ),
    "/api/traccar/events": (
        shaped(
            event=shaped("id", "type", "eventTime", attributes=shaped("alarm")),
            device=shaped("uniqueId"),
            position=shaped("fixTime", *place, attributes=shaped("alarm", "batteryLevel")),
        ),
        {200},
    ),
    "/api/sensorlogger": (
        shaped("sessionId", payload=some(shaped("time", name=sensors | values, values=axes))),
        {200, 400, 499},
    ),
    "/update.json": (entry, {200}),
    "/channels/1/bulk_update.json": (shaped(updates=some(entry)), {202, 400}),
    "/channels/1/bulk_update.csv": (
        shaped(time_format=st.sampled_from(["absolute", "relative"]), updates=csv),
        {202, 400},
    ),
}


@pytest.mark.parametrize("path", ROUTES)
@settings(max_examples=30)
@given(data=st.data())
def test_any_input_gets_an_answer_that_its_client_expects(path, device, gateway, caplog, data):
    shapes, statuses = ROUTES[path]
    message = data.draw(shapes)
    body = json.dumps(message).encode()
    spellings = [body, body, body[: len(body) // 2], data.draw(st.binary(max_size=20))]
    if isinstance(message, dict):
        spellings.append(urlencode(message, errors="replace").encode())
    client = client_for(gateway if path.endswith("events") else device)
    reply = client.generic("POST", path, data.draw(st.sampled_from(spellings)))
    streams.catch_up()
    assert reply.status_code in statuses
    assert "could not be judged" not in caplog.text
