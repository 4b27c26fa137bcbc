"""ADT messages on one connection, each sent when the last is answered, while phones call."""

import asyncio
import time
from collections.abc import Iterator

from benchmarks.figures import Figure
from benchmarks.load import percentile_ms, send_paced
from benchmarks.site import DATABASES, call_for_help, name, running_site
from tests.harness.loopback import eventually, free_port

PATIENTS = 10_000
CALLS = 200
SECONDS = 20
EVENTS = ["A01", "A02", "A08", "A02", "A03"]


def measure() -> Iterator[Figure]:
    for database in DATABASES:
        port = free_port()
        with running_site(database, patients=PATIENTS, MAS_HL7_BIND=f"127.0.0.1:{port}") as site:
            eventually(lambda: site.server.get("/healthz").ok)
            rate, calls = asyncio.run(_run(site.server.port, port))
        target = 100 if database == "PostgreSQL" else None
        yield Figure(f"{database}: messages stored", rate, "/s", at_least=target)
        p99 = percentile_ms(calls, 0.99)
        yield Figure(f"{database}: calls for help meanwhile, p99", p99, "ms", at_most=100)


async def _run(web_port: int, port: int) -> tuple[float, list[float]]:
    calls = map(call_for_help, range(1, CALLS + 1))
    calling = asyncio.create_task(send_paced(web_port, calls, pause=SECONDS / CALLS))
    reader, writer = await asyncio.open_connection("127.0.0.1", port)
    began, sent = time.monotonic(), 0
    while not calling.done():
        writer.write(_message(sent))
        if b"MSA|AA|" not in (answer := await reader.readuntil(b"\x1c\r")):
            raise RuntimeError(f"Message {sent} got {answer!r}")
        sent += 1
    rate = sent / (time.monotonic() - began)
    writer.close()
    return rate, [reply.seconds for reply in await calling]


def _message(count: int) -> bytes:
    """Five to a stay, and each changes the record. Every other patient is new to MAS."""
    stay, step = divmod(count, len(EVENTS))
    patient = CALLS + 1 + stay + stay % 2 * PATIENTS
    given, family = name(patient).split()
    segments = [
        f"MSH|^~\\&|PAS|H|MAS|H|20260304120000||ADT^{EVENTS[step]}|{count}|P|2.5",
        f"PID|1||R{patient:07}^^^H^MR||{family}^{given}||19410304|F|||{patient} Example Road^^Town"
        "||+442079460001",
        f"NK1|1|{family}^Bo|SPO||+442079460002",
        f"PV1|1|I|Ward {count % 7}^^{step + 1}{'|' * 16}V{stay}",
        "AL1|1|DA|^Penicillin||Rash",
    ]
    return b"\x0b" + "\r".join(segments).encode() + b"\r\x1c\r"
