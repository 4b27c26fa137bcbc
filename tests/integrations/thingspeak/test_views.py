import json
from datetime import UTC, datetime
from urllib.parse import urlencode

import pytest
import requests
import thingspeak

from detection import synthetic
from monitoring import streams, uptime
from monitoring.models import Impact, Stream
from tests.harness.loopback import eventually
from tests.monitoring.wearables import EPOCH, in_seconds, thingspeak_fields
from tracks.models import Track

FALL = synthetic.fall(seconds=14, at=7, gyroscope=True)
FORM = "application/x-www-form-urlencoded"


@pytest.fixture
def clock(time_machine):
    time_machine.move_to(EPOCH, tick=False)
    return time_machine


def iso(t):
    return datetime.fromtimestamp(EPOCH + t, UTC).isoformat()


def bulk(client, device, updates):
    body = {"write_api_key": device.token, "updates": updates}
    reply = client.post("/channels/5/bulk_update.json", body, "application/json")
    assert (reply.status_code, reply.json()) == (202, {"success": True})


def settle(clock):
    for _ in range(2):
        streams.catch_up()
        clock.shift(6)


@pytest.mark.parametrize(
    "time",
    [
        lambda t: {"created_at": iso(t)},
        lambda t: {"created_at": EPOCH + t},
        lambda t: {"created_at": t},
        lambda t: {"created_at": iso(t)[:19].replace("T", " ")},
        lambda t: {"delta_t": 0.02},
        lambda t: {"delta_t": int(t % 1 == 0)},
        lambda t: {},
    ],
    ids=["ISO", "epoch", "since boot", "whole seconds", "delta", "whole deltas", "none"],
)
@pytest.mark.parametrize("batch_seconds", [0, 1], ids=["caught up", "live"])
def test_a_fall_in_bulk_updates_is_raised_once(client, device, clock, time, batch_seconds):
    for batch in in_seconds(FALL):
        clock.shift(batch_seconds)
        bulk(client, device, [thingspeak_fields(row) | time(row[0]) for row in batch])
    settle(clock)
    assert Track.objects.get().count == 1
    assert Stream.objects.get().activity == "lying"


@pytest.mark.parametrize("time_format", ["absolute", "relative"])
def test_csv_has_a_time_eight_fields_and_a_position(client, device, clock, time_format):
    clock.shift(14)
    rows = [
        [iso(row[0]) if time_format == "absolute" else 0.02, *thingspeak_fields(row).values()]
        for row in FALL
    ]
    updates = "|".join(",".join(map(str, row)) + ",0,,48.2,16.3,171,worn" for row in rows)
    form = {"write_api_key": device.token, "time_format": time_format, "updates": updates}
    assert client.post("/channels/5/bulk_update.csv", urlencode(form), FORM).status_code == 202
    assert Track.objects.get().latitude == 48.2


def test_single_readings_timed_by_their_arrival_raise_a_fall_in_time(client, device, clock):
    for number, row in enumerate(synthetic.fall(seconds=11, rate=25, at=5)):
        clock.move_to(EPOCH + row[0], tick=False)
        client.get("/update", {"key": device.token, **thingspeak_fields(row)})
        if number % 6 == 0:
            streams.catch_up()
    alert = Track.objects.get()
    assert alert.count == 1
    assert alert.created_at.timestamp() - (EPOCH + 5) < 6


def test_one_reading_every_fifteen_seconds_is_too_slow(client, device, clock):
    for _ in range(3):
        clock.shift(15)
        client.get("/update", {"api_key": device.token, "1": 0, "2": 1, "3": 0, "7": 1})
        streams.catch_up()
    assert Stream.objects.get().problem == Stream.Problem.TOO_SLOW
    assert not Track.objects.exists()


@pytest.mark.parametrize(("jolted", "vote", "falls"), [(1, 1, 1), (1, 0, 0), (0, 1, 0)])
def test_the_cameras_vote_needs_a_classifier_to_agree(client, device, clock, jolted, vote, falls):
    # The default detector knows a dropped phone. The paper's classifiers take it for a fall.
    rows = synthetic.dropped_phone() if jolted else synthetic.still(12)
    for batch in in_seconds(rows):
        votes = [{"created_at": iso(5.3), "field7": str(vote)}] if batch[0][0] == 5 else []
        bulk(
            client,
            device,
            [thingspeak_fields(r) | {"created_at": iso(r[0])} for r in batch] + votes,
        )
    settle(clock)
    assert list(Impact.objects.values_list("detector", flat=True)) == ["khan"] * falls


@pytest.mark.parametrize("header", ["X-THINGSPEAKAPIKEY", "THINGSPEAKAPIKEY"])
def test_the_arduino_library_gets_a_rising_number_of_known_length(client, device, header):
    replies = [
        client.post("/update", body, FORM, headers={header: device.token})
        for body in ("field1=0.4&headers=false", "status=hello")
    ]
    assert [reply.status_code for reply in replies] == [200, 200]
    assert 0 < int(replies[0].content) < int(replies[1].content)
    assert int(replies[0]["Content-Length"]) == len(replies[0].content)


def test_a_wrong_key_stores_nothing(client, db):
    reply = client.get("/update", {"api_key": "wrong", "field1": 1})
    assert (reply.status_code, reply.content) == (401, b"0")
    assert not Stream.objects.exists()


@pytest.mark.database
def test_the_real_client_streams_a_fall_to_a_real_server(serve, device):
    server = serve(worker=True)
    channel = thingspeak.Channel(5, api_key=device.token, server_url=server.url)
    entry = json.loads(channel.update({"field1": 0.4}))
    assert (entry["field1"], entry["field2"]) == ("0.4", None)

    # It stops dead two seconds after the impact.
    for row in synthetic.fall(seconds=7, rate=25, at=5):
        channel.update(thingspeak_fields(row) | {"created_at": iso(row[0])})
    assert eventually(Track.objects.first).patient == device.patient

    plain = thingspeak.Channel(5, api_key=device.token, server_url=server.url, fmt="")
    assert int(plain.update({"field1": 0})) > entry["entry_id"]
    with pytest.raises(requests.HTTPError):
        thingspeak.Channel(5, api_key="wrong", server_url=server.url).update({"field1": 0})
    assert device.token not in server.log
    assert uptime.listening().part == "web"
