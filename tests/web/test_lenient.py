"""A known device that calls for help gets help, whatever it sends."""

import gzip
import json
from datetime import UTC, datetime

import pytest
from django.test.client import BOUNDARY, MULTIPART_CONTENT, encode_multipart
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.factories import client_for
from tracks.models import Track
from web.lenient import values
from web.lenient.reading import SPELLINGS

CLEAN = {"kind": "sos", "latitude": 51.5, "longitude": -0.12}
JSON = json.dumps(CLEAN)
FORM = "kind=sos&latitude=51.5&longitude=-0.12"
MOMENT = datetime(2025, 3, 4, 9, 15, tzinfo=UTC)


def send(device, body, content_type="application/json", path="/api/alerts"):
    reply = client_for(device).generic("POST", path, body, content_type=content_type)
    assert reply.status_code in (200, 201)
    return reply.json()


@pytest.mark.parametrize(
    ("body", "content_type"),
    [
        (JSON, "text/plain"),
        (JSON, "application/x-www-form-urlencoded"),
        (JSON.encode(), "application/json; charset=nonsense"),
        (FORM, "application/json"),
        (FORM.replace("&", ";"), ""),
        (JSON.encode("utf-8-sig"), "application/json"),
        (JSON.encode("utf-16"), "application/json"),
        (JSON.encode("utf-16-le"), "application/json"),
        ('{"note": "café", '.encode("cp1252") + JSON[1:].encode(), "application/json"),
        (gzip.compress(JSON.encode()), "application/json"),
        (JSON + "\0", "application/json"),
        (f"[{JSON}]", "application/json"),
        (json.dumps(JSON), "application/json"),
        (repr(CLEAN), "application/json"),
        (encode_multipart(BOUNDARY, CLEAN), MULTIPART_CONTENT),
        ('{"Kind": " SOS ", "LAT": "51,5", "lng": "\u22120.12"}', "application/json"),
        ('{"kind": "sos", "latitude": "51.5°N", "longitude": "0.12 W"}', "application/json"),
        ('{"kind": "sos", "location": {"lat": 51.5, "lon": -0.12}}', "application/json"),
    ],
)
def test_what_is_unambiguous_is_read(device, body, content_type):
    reply = send(device, body, content_type)
    assert {name: reply[name] for name in CLEAN} == CLEAN
    assert reply["warnings"] == []


def test_the_query_string_is_read(device):
    assert send(device, "", path=f"/api/alerts?{FORM}")["latitude"] == 51.5


@pytest.mark.parametrize(
    "body",
    [
        pytest.param(JSON[:20], id="cut short"),
        pytest.param(b"\xff\xfe\xfd\x00\x01", id="binary"),
        pytest.param("[1, 2]", id="a list"),
        pytest.param("[" * 30_000, id="deep"),
        pytest.param(b"x" * 5_000_000, id="large"),
        pytest.param(gzip.compress(b" " * 50_000_000), id="large when unpacked"),
        pytest.param(b"\x1f\x8bnot gzip", id="not gzip"),
        pytest.param("{'a': " + "9" * 400 + "+1j}", id="overflows the parser"),
    ],
)
def test_an_unreadable_body_still_raises_the_alert(device, body):
    reply = send(device, body)
    assert (reply["kind"], reply["status"]) == ("fall", "pending")
    assert "body" in reply["warnings"][0]


@pytest.mark.parametrize(
    ("field", "value"),
    [
        ("latitude", 91),
        ("latitude", "NaN"),
        ("latitude", True),
        ("longitude", [1]),
        ("longitude", 10**400),
        ("accuracy", -1),
        ("battery", 140),
        ("occurred_at", "yesterday"),
        ("occurred_at", "2999-01-01T00:00:00Z"),
        ("occurred_at", 0),
        ("event_id", {"a": 1}),
    ],
)
def test_a_bad_field_is_left_out_and_named(device, field, value):
    reply = send(device, json.dumps(CLEAN | {field: value}))
    assert reply["warnings"][0].startswith(field)
    assert reply["kind"] == "sos"
    assert reply["latitude"] == (None if field in CLEAN else 51.5)


@pytest.mark.parametrize("fix", [{}, {"latitude": 0, "longitude": "0.0"}, {"latitude": 51.5}])
def test_an_sos_without_a_fix_is_raised_with_none(device, fix):
    reply = send(device, json.dumps({"kind": "sos", **fix}))
    assert (reply["latitude"], reply["longitude"]) == (None, None)


def test_the_equator_is_a_place(device):
    assert send(device, "lat=0&lon=32.5")["longitude"] == 32.5


@pytest.mark.parametrize("kind", ["panic", "low_battery", 7, ["fall"]])
def test_an_unknown_kind_counts_as_sos(device, kind):
    reply = send(device, json.dumps({"kind": kind}))
    assert reply["kind"] == "sos"
    assert "kind" in reply["warnings"][0]


@pytest.mark.parametrize(
    "spelled",
    [
        1741079700,
        "1741079700000",
        1741079700_000000000,
        1741079700.0,
        "2025-03-04T09:15:00Z",
        "2025-03-04t09:15:00.000z",
        "2025-03-04T10:15:00+01:00",
        "2025-03-04T10:15:00 01:00",
        "2025-03-04 04:15:00 -0500",
        "2025/03/04 09:15:00 UTC",
        "20250304T091500Z",
        "Tue, 04 Mar 2025 09:15:00 GMT",
    ],
)
def test_times_are_read_in_any_spelling(spelled):
    assert values.moment(spelled) == MOMENT


def test_a_time_with_no_offset_is_in_the_configured_zone(settings):
    settings.TIME_ZONE = "Europe/Vienna"
    assert values.moment("2025-03-04 10:15:00") == MOMENT


anything = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(st.characters(), max_size=30),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.text(max_size=5), inner),
    max_leaves=4,
)
messages = st.dictionaries(st.sampled_from([*SPELLINGS, "location"]), anything).map(json.dumps)
starts = st.sampled_from([b"", b"{", b'"', b"--x\r\n", b"\x1f\x8b", b"kind=", b"\xff\xfe"])
noise = st.builds(bytes.__add__, starts, st.binary(max_size=60))


@settings(max_examples=200)
@given(messages | noise)
def test_no_body_at_all_is_refused(gateway, body):
    assert Track.objects.get(pk=send(gateway, body)["id"]).is_open
