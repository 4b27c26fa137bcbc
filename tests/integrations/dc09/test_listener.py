import socket
import struct
import threading
from datetime import timedelta
from ipaddress import ip_network

import pytest
from django.utils import timezone
from siadc09.message import parse_frame

from escalation.messages import compose, compose_request
from escalation.models import Responder, Step
from integrations.dc09.listener import HubListener, answer
from outage.storage import ListenerStore, store_kept_calls
from tests.escalation.steps import make_step
from tests.factories import client_for
from tests.harness.loopback import eventually, free_port
from tests.integrations.dc09.hub import KEY, frame
from tests.integrations.dc09.test_reports import report
from tests.integrations.listeners import running
from tracks.models import Message, Track


@pytest.fixture
def port(transactional_db):
    with running(HubListener) as port:
        yield port


def connect(port):
    return socket.create_connection(("127.0.0.1", port), 60)


def send(port, data, kind=socket.SOCK_STREAM):
    with socket.socket(socket.AF_INET, kind) as line:
        line.settimeout(60)
        line.connect(("127.0.0.1", port))
        line.sendall(data)
        return line.recv(4096)


def tell(data, settings=None):
    return answer(report(data, settings and settings.MAS_DC09_KEY), ListenerStore())


def test_mas_serve_takes_encrypted_alarms_by_tcp_and_udp(serve, hub):
    port = free_port()
    server = serve(worker=True, MAS_DC09_BIND=f"127.0.0.1:{port}", MAS_DC09_KEY=KEY)
    eventually(lambda: server.get("/healthz").ok)
    for seconds, kind in enumerate([socket.SOCK_STREAM, socket.SOCK_DGRAM]):
        sent = frame("Nri1/MA03", key=KEY, at=timezone.now() + timedelta(seconds=seconds))
        reply = parse_frame(send(port, sent, kind), keys=bytes.fromhex(KEY))
        assert (reply.idtoken, reply.seq, reply.encrypted) == ("ACK", 7, True)
    alert = Track.objects.get()
    assert (alert.device, alert.kind, alert.count) == (hub, "sos", 1)


def test_frames_need_not_coincide_with_packets(port, hub):
    sent = b"noise\r\n" + frame("NMA1", sequence=1) + frame("1110 01 001", "ADM-CID", sequence=2)
    with connect(port) as line:
        for start in range(0, len(sent), 25):
            line.sendall(sent[start : start + 25])
        line.shutdown(socket.SHUT_WR)
        replies = b""
        while replies.count(b"\r") < 2:
            replies += line.recv(4096)
    assert [parse_frame(each + b"\r").seq for each in replies.split(b"\r")[:2]] == [1, 2]
    assert Track.objects.filter(count=2, alarm="fire").exists()


def test_damage_gets_a_nak_and_endless_bytes_a_closed_line(port):
    assert b'"NAK"' in send(port, frame("NMA1").replace(b"831", b"832"))
    assert send(port, b"x" * 4200) == b""
    assert not Track.objects.exists()


def test_a_sender_outside_the_allowed_networks_is_turned_away(port, settings):
    settings.MAS_DC09_ALLOW = [ip_network("192.0.2.0/24")]
    with connect(port) as line:
        assert line.recv(1) == b""


def test_one_connection_too_many_takes_the_place_of_the_longest_silent(port, monkeypatch):
    monkeypatch.setattr(HubListener, "most_connections", 2)
    with connect(port) as oldest, connect(port) as silent:
        for line in (silent, oldest):
            line.sendall(frame(its_type="NULL"))
            assert b'"ACK"' in line.recv(4096)
        assert b'"ACK"' in send(port, frame("NMA1"))
        assert silent.recv(1) == b""
        oldest.sendall(frame(its_type="NULL"))
        assert b'"ACK"' in oldest.recv(4096)


@pytest.mark.parametrize("end", [None, -1], ids=["whole", "without its last byte"])
def test_an_alarm_is_raised_though_its_connection_is_reset_at_once(port, end):
    with connect(port) as line:
        line.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
        line.sendall(frame("NMA1")[:end])
    assert eventually(Track.objects.first).kind == "sos"


def test_a_hub_whose_report_hangs_holds_up_only_itself(port, monkeypatch):
    freed = threading.Event()

    def answer_unless_stuck(report, database):
        if report.hub == "831":
            freed.wait(60)
        return answer(report, database)

    monkeypatch.setattr("integrations.dc09.listener.answer", answer_unless_stuck)
    with connect(port) as stuck:
        stuck.sendall(b"".join(frame("NMA1", sequence=number) for number in range(1, 6)))
        assert b'"ACK"' in send(port, frame("NMA1", account=0x832))
        assert Track.objects.count() == 1
        freed.set()
        replies = b""
        while replies.count(b"\r") < 5:
            replies += stuck.recv(4096)
    assert [parse_frame(each + b"\r").seq for each in replies.split(b"\r")[:5]] == [1, 2, 3, 4, 5]


@pytest.mark.parametrize("kind", [socket.SOCK_STREAM, socket.SOCK_DGRAM], ids=["TCP", "UDP"])
def test_an_alarm_that_is_being_stored_at_a_stop_gets_its_answer(
    transactional_db, monkeypatch, kind
):
    begun, stopping, stop_storing = threading.Event(), threading.Event(), HubListener.stop_storing

    def answer_during_the_stop(report, database):
        begun.set()
        stopping.wait(60)
        return answer(report, database)

    monkeypatch.setattr("integrations.dc09.listener.answer", answer_during_the_stop)
    monkeypatch.setattr(HubListener, "stop_storing", lambda it: (stopping.set(), stop_storing(it)))
    with socket.socket(socket.AF_INET, kind) as line:
        line.settimeout(60)
        with running(HubListener) as port:
            line.connect(("127.0.0.1", port))
            line.sendall(frame("NMA1"))
            begun.wait(60)
        assert b'"ACK"' in line.recv(4096)
    assert Track.objects.count() == 1


def test_a_link_test_is_a_sign_of_life_and_a_restore_ends_nothing(hub):
    assert b'"ACK"' in tell(frame(its_type="NULL"))
    hub.refresh_from_db()
    assert hub.last_seen_at
    assert b'"DUH"' in tell(frame("x", "ADM-42E"))
    assert not Track.objects.exists()
    tell(frame("NMA1")), tell(frame("NMR1", sequence=8)), tell(frame("NYT", sequence=9))
    assert set(Track.objects.open().values_list("kind", "count")) == {
        ("sos", 1),
        ("low_battery", 1),
    }


def test_an_unknown_hubs_fire_alarm_is_named_on_the_desk(db, client, viewer):
    tell(frame("NFA1")), tell(frame("NFA1", sequence=8))
    alert = Track.objects.get(patient=None, sent_as="831", count=2)
    client.force_login(viewer)
    pages = "/", "/wall/", alert.get_absolute_url()
    assert all("Fire" in client.get(path).text for path in pages)
    assert "Fire" in compose(Step(), alert).body
    assert "Fire" in compose_request(Step(), alert, Responder(), "link").body


def test_with_a_key_a_plain_or_stale_alarm_is_raised_as_unverified(hub, settings):
    settings.MAS_DC09_KEY = bytes.fromhex(KEY)
    long_ago = (timezone.now() - timedelta(hours=3)).replace(microsecond=0)
    assert b'"NAK"' in tell(frame("NMA1", key=KEY, at=long_ago), settings)
    assert b'"*ACK"' in tell(frame("NMA1", key=KEY), settings)
    assert b'"ACK"' in tell(frame("NMA1", sequence=8), settings)
    assert ["unverified" in message.cause for message in Message.objects.all()] == [True, True]
    assert Track.objects.get().occurred_at == long_ago


def test_in_an_outage_an_alarm_is_kept_and_paged_and_not_acknowledged(hub, outage, receiver, page):
    make_step(receiver, include_details=True)
    with outage():
        assert tell(frame("NMA1")) == tell(frame("NMA1")) == b""
        assert b'"ACK"' in tell(frame(its_type="NULL"))
        page()
    assert "Ada Example" in receiver.wait_for(1)[0].body
    store_kept_calls()
    assert b'"ACK"' in tell(frame("NMA1"))
    assert Track.objects.get(device=hub).count == 1


def test_the_listener_stores_a_fault_that_was_kept(hub, outage, transactional_db):
    with outage():
        assert b'"ACK"' in tell(frame("NAT"))
    with running(HubListener):
        assert eventually(Track.objects.first).alarm == "mains"


def test_an_unknown_code_calls_until_it_is_routine_for_that_hub(hub, administrator, outage):
    start = frame("1700 00 000", "ADM-CID")
    change = client_for(administrator).patch(f"/api/devices/{hub.pk}", {"routine_codes": "zq, 700"})
    assert change.json()["routine_codes"] == "700 ZQ"
    assert b'"ACK"' in tell(start)
    with outage():
        assert b'"ACK"' in tell(start)
    store_kept_calls()
    assert not Track.objects.exists()
    tell(frame("NZQ/MA1")), tell(frame("1700 00 000", "ADM-CID", account=0x832))
    assert [each.alarms for each in Track.objects.order_by("pk")] == [[], ["other"]]


def test_a_known_call_for_help_is_never_routine(hub, administrator, operator):
    path = f"/api/devices/{hub.pk}"
    for code in ("MA", "110", "UA", "AT", "E700"):
        refused = client_for(administrator).patch(path, {"routine_codes": f"700 {code}"})
        assert (refused.status_code, code in refused.text) == (400, True)
    assert client_for(operator).patch(path, {"routine_codes": "700"}).status_code == 403
    assert client_for(operator).patch(path, {"routine_codes": ""}).status_code == 200
    # As if a release that did not know the code had let it be marked.
    hub.routine_codes = "MA"
    hub.save()
    tell(frame("NMA1/ZQ"))
    assert [sort.name for sort in Track.objects.get().sorts] == ["sos", "other"]


def test_in_an_outage_a_fire_is_paged_though_a_call_has_been(hub, outage, receiver, page):
    make_step(receiver)
    with outage():
        tell(frame("NMA1")), page()
        tell(frame("NFA2", sequence=8)), page()
    assert [each.title for each in receiver.wait_for(2)] == ["MAS: SOS", "MAS: Fire"]
