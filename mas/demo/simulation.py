"""Simulated devices and admissions, which speak real HTTP and HL7, and a pager that prints."""

import json
import random
import subprocess
import threading
import time
from collections.abc import Iterator
from contextlib import closing, suppress
from http.client import HTTPConnection, HTTPException
from http.server import BaseHTTPRequestHandler, HTTPServer
from itertools import count, cycle
from typing import Any

from django.conf import settings
from django.utils import timezone
from hl7.client import MLLPClient

from detection import synthetic
from mas.demo.people import People
from patients.models import Patient

RATE = 50
SECONDS_BETWEEN_CALLS = 120
SECONDS_BEFORE_FIRE = 15
SECONDS_BEFORE_WARD_FALL = 75
SECONDS_BEFORE_TRANSFER = 110

Rows = list[list[float]]


class Pager(BaseHTTPRequestHandler):
    def do_POST(self) -> None:
        page = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        print(f"Pager: {page['title']}. {' '.join(page['message'].split())}", flush=True)
        self.send_response(200)
        self.end_headers()

    def log_message(self, *_: Any) -> None:
        """The page itself has been printed."""


def start_pager() -> str:
    """Returns its Apprise URL."""
    server = HTTPServer(("127.0.0.1", 0), Pager)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    return f"json://127.0.0.1:{server.server_port}/pager"


def wait_until_ready(url: str, token: str, server: subprocess.Popen[bytes]) -> bool:
    while server.poll() is None:
        # The token shows that this is our server, and not another on the same port.
        if (
            _send(url, "/healthz") == 200
            and _send(url, "/api/heartbeat", token, {"battery": 80}) == 200
        ):
            return True
        time.sleep(0.3)
    return False


def play(url: str, people: People, server: subprocess.Popen[bytes]) -> None:
    """One turn a second, for as long as the server runs."""
    chance, started = random.Random(), time.time()
    phones = cycle(people.phones)
    motions = [_motion(number) for number in range(len(people.wearables))]
    _send(url, "/api/heartbeat", people.forgotten.token, {"battery": 41, **_somewhere(chance)})
    for second in count():
        if server.poll() is not None:
            return
        if second % SECONDS_BETWEEN_CALLS == 5:
            kind = "fall" if second < SECONDS_BETWEEN_CALLS else chance.choice(["fall", "sos"])
            call = {"kind": kind, "battery": chance.randint(30, 95), **_somewhere(chance)}
            _send(url, "/api/alerts", next(phones).token, call)
        if second == SECONDS_BEFORE_FIRE:
            _send(url, "/api/alerts", people.smoke_alarm.token, {"kind": "sos", "alarm": "fire"})
        if second == SECONDS_BEFORE_TRANSFER and (fallen := people.wearables[0].device.patient):
            transfer(fallen, "Ward 7", "2")
        for number, (wearable, motion) in enumerate(zip(people.wearables, motions, strict=True)):
            batch = _sensor_logger(next(motion), started + second - 1, battery=0.9 - number / 10)
            _send(url, "/api/sensorlogger", wearable.token, batch | {"messageId": second})
        time.sleep(max(0, started + second + 1 - time.time()))


def _motion(number: int) -> Iterator[Rows]:
    """A second at a time. The first wearer falls once; the others rest, sit or walk."""
    lying = synthetic.still(seconds=10, rate=RATE, lying=True)
    if number == 0:
        at = SECONDS_BEFORE_WARD_FALL
        yield from _seconds(synthetic.fall(seconds=at + 10, rate=RATE, at=at))
    habits = [lying, synthetic.walking(seconds=10, rate=RATE), synthetic.still(10, rate=RATE)]
    yield from cycle(_seconds(habits[number % len(habits)]))


def _seconds(rows: Rows) -> list[Rows]:
    return [rows[start : start + RATE] for start in range(0, len(rows) - RATE + 1, RATE)]


def _sensor_logger(rows: Rows, start: float, battery: float) -> dict[str, Any]:
    readings: list[tuple[str, float, dict[str, float]]] = [
        ("totalacceleration", start + number / RATE, dict(zip("xyz", row[1:4], strict=True)))
        for number, row in enumerate(rows)
    ]
    readings.append(("battery", start, {"batteryLevel": battery}))
    payload = [
        {"name": name, "time": int(t * 1e9), "values": values} for name, t, values in readings
    ]
    return {"sessionId": "demo", "payload": payload}


def _somewhere(chance: random.Random) -> dict[str, float]:
    return {
        "latitude": round(51.5 + chance.uniform(-0.02, 0.02), 5),
        "longitude": round(-0.12 + chance.uniform(-0.04, 0.04), 5),
        "accuracy": chance.randint(5, 40),
    }


def _send(url: str, path: str, token: str = "", body: dict[str, Any] | None = None) -> int | None:
    headers = {"Authorization": f"Bearer {token}", "Content-Type": "application/json"}
    try:
        with closing(HTTPConnection(url.removeprefix("http://"), timeout=10)) as connection:
            connection.request(
                "POST" if body else "GET", path, json.dumps(body) if body else None, headers
            )
            return connection.getresponse().status
    except (OSError, HTTPException):
        return None


def transfer(patient: Patient, ward: str, bed: str) -> None:
    segments = [
        f"MSH|^~\\&|DEMO||MAS||{timezone.now():%Y%m%d%H%M%S}||ADT^A02|1|P|2.5",
        f"PID|1||{patient.record_number}^^^DEMO^MR",
        f"PV1|1|I|{ward}^^{bed}",
    ]
    with suppress(OSError), MLLPClient(*settings.MAS_HL7_BIND or ()) as client:
        client.socket.settimeout(10)
        if b"MSA|AA" in client.send_message("\r".join(segments)):
            print(f"Admissions (HL7): {patient} has moved to {ward}, bed {bed}.", flush=True)
