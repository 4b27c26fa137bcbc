"""A region's phones, with 50 desks, on two nodes behind PgBouncer in transaction mode."""

import asyncio
import time
from collections import Counter
from collections.abc import Callable, Coroutine, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import cycle

import psutil

from benchmarks.figures import Figure
from benchmarks.load import FAILURES, Connection, Reply, Request, percentile_ms
from benchmarks.simulated_desks import open_desks
from benchmarks.site import Site, call_for_help, cpu_seconds, heartbeat, running_site, size, token
from detection import synthetic
from tests.harness.postgres import Postgres
from tests.harness.receiver import Receiver

PHONES = size("PHONES", 50_000)
SECONDS = size("SECONDS", 600)
# The phone's page sends one at least this often, and twice in each check-in time.
HEARTBEAT_SECONDS = size("HEARTBEAT_SECONDS", 60)
CHECK_IN_SECONDS = 2 * HEARTBEAT_SECONDS
WINDOWS_AN_HOUR = size("WINDOWS_AN_HOUR", 11)
# Ten times the real rate or more, so that there are enough for a percentile.
CALL_EVERY_SECONDS = 4
# So 30 are open at a time, as if each of 50,000 wearers had one a month that lasted 25 minutes.
HANDLING = [(30, "respond", {}), (60, "dispatch", {"state": "arrived"})]
HANDLING += [(30, "finish", {"outcome": "helped"})]
DESKS = 50
COPIED_WITHIN_SECONDS = 12
# More phones, which say nothing: "no false alert" is worth little unless the true ones come.
SILENT_PHONES = 10
# What a load balancer would keep open to each node, and how long a phone waits for it.
KEPT_OPEN = 100
PATIENCE_SECONDS = 10

LOST = """SELECT count(*) FILTER (WHERE patient_id <= {0}), count(*) FILTER (WHERE patient_id > {0})
    FROM tracks_track WHERE kind = 'lost_contact'"""
OVERLOADED = "SELECT count(*) FROM monitoring_pulse WHERE part = 'overload'"
SIZES = "SELECT relname, pg_total_relation_size(relid) FROM pg_stat_user_tables"
CONNECTIONS = """SELECT count(*) FROM pg_stat_activity
    WHERE datname = 'mas' AND backend_type = 'client backend'"""


class Balancer:
    """Requests come when they are due, whether or not the earlier ones have been answered."""

    def __init__(self, ports: Sequence[int]) -> None:
        self._idle: asyncio.Queue[Connection] = asyncio.Queue()
        for port in [*ports] * KEPT_OPEN:
            self._idle.put_nowait(Connection(port))
        self.waits: list[float] = []
        self.failures = 0

    async def send(self, request: Request | bytes, due: float) -> None:
        connection = await self._idle.get()
        try:
            if time.time() > due + PATIENCE_SECONDS:
                self.failures += 1
                return
            await connection.send(request)
            self.waits.append(time.time() - due)
        except FAILURES:
            connection.close()
            self.failures += 1
        finally:
            self._idle.put_nowait(connection)


def measure() -> Iterator[Figure]:
    with (
        running_site("PostgreSQL", patients=PHONES + SILENT_PHONES, pooled=True) as site,
        site.another_node() as second,
        Receiver() as pager,
    ):
        postgres = site.postgres
        assert postgres
        # A step with details makes each node keep its own copy of every patient.
        step = {"after_seconds": 15, "url": pager.url, "include_details": True}
        site.server.post("/api/escalation-steps", site.staff_token, **step).raise_for_status()
        time.sleep(COPIED_WITHIN_SECONDS)
        heard = f"check_in_seconds = {CHECK_IN_SECONDS}, last_seen_at = now(), battery = 64"
        fix = "latitude = 51.5, longitude = -0.12, accuracy = 8, located_at = now()"
        postgres.execute(f"UPDATE patients_device SET {heard}, {fix} WHERE NOT gateway", "mas")
        postgres.execute("VACUUM FULL ANALYZE patients_device", "mas")

        parts = {
            "the nodes": [site.server.process.pid, second.process.pid],
            "PostgreSQL": [postgres.process.pid],
            "PgBouncer": [p.pid for p in psutil.Process().children() if p.name() == "pgbouncer"],
        }
        sizes = Counter(dict(postgres.execute(SIZES, "mas")))
        used = {name: cpu_seconds(*processes) for name, processes in parts.items()}
        own, began = time.process_time(), time.monotonic()
        yield from asyncio.run(_run(site, postgres, [site.server.port, second.port]))
        took = time.monotonic() - began
        for name, processes in parts.items():
            yield Figure(f"Cores used by {name}", (cpu_seconds(*processes) - used[name]) / took)
        yield Figure("Cores used by the load", (time.process_time() - own) / took)

        [(false, true)] = postgres.execute(LOST.format(PHONES), "mas")
        [(overloaded,)] = postgres.execute(OVERLOADED, "mas")
        yield Figure("The desks were told of an overload", overloaded, at_most=0)
        if SECONDS > 2 * CHECK_IN_SECONDS:
            yield Figure("False lost-contact alerts", false, at_most=0)
            yield Figure("True lost-contact alerts", true, at_least=SILENT_PHONES)
        growth = Counter(dict(postgres.execute(SIZES, "mas"))) - sizes
        yield Figure("Growth of all tables, with their indexes", growth.total() / 1e6, "MB")
        for table, grown in growth.most_common(3):
            yield Figure(f"Growth of {table}, from {sizes[table] / 1e6:.1f} MB", grown / 1e6, "MB")


async def _run(site: Site, postgres: Postgres, ports: list[int]) -> list[Figure]:
    routine, nodes = Balancer(ports), cycle(ports)
    calls: list[Reply] = []
    handling: list[asyncio.Task[None]] = []
    connections: list[int] = []
    desks_refused = 0

    async def call(patient: int, _due: float) -> None:
        connection = Connection(next(nodes))
        with suppress(*FAILURES):
            calls.append(reply := await connection.send(call_for_help(patient)))
            handling.append(asyncio.create_task(handle(reply.json()["id"])))
        connection.close()

    async def handle(alert: int) -> None:
        headers = {"Authorization": f"Bearer {site.staff_token}"}
        for seconds, action, body in HANDLING:
            await asyncio.sleep(seconds)
            connection = Connection(next(nodes))
            await fetch(connection, Request("POST", f"/api/alerts/{alert}/{action}", headers, body))
            connection.close()

    async def fetch(connection: Connection, request: Request) -> None:
        nonlocal desks_refused
        try:
            await connection.send(request)
        except FAILURES:
            connection.close()
            desks_refused += 1

    async def count_connections(*_: object) -> None:
        connections.append((await asyncio.to_thread(postgres.execute, CONNECTIONS))[0][0])

    window = _motion_window()
    async with open_desks(site, ports * (DESKS // 2), fetching=True, fetch=fetch) as desks:
        await asyncio.gather(
            _at_rate(PHONES / HEARTBEAT_SECONDS, lambda n, due: routine.send(heartbeat(n), due)),
            _at_rate(PHONES * WINDOWS_AN_HOUR / 3600, lambda n, due: routine.send(window(n), due)),
            _at_rate(1 / CALL_EVERY_SECONDS, call),
            _at_rate(0.1, count_connections),
        )
        for task in handling:
            task.cancel()
        await asyncio.sleep(5)
    missed = sum(reply.json()["id"] not in desk for reply in calls for desk in desks)
    waits = [reply.seconds for reply in calls]
    return [
        Figure(f"Heartbeats and windows of {PHONES:,} phones", len(routine.waits) / SECONDS, "/s"),
        Figure("Those refused, or given up on", routine.failures, at_most=0),
        Figure("Their wait, p99", percentile_ms(routine.waits, 0.99), "ms"),
        Figure(f"{len(calls)} calls for help, median", percentile_ms(waits, 0.5), "ms"),
        Figure(f"{len(calls)} calls for help, p99", percentile_ms(waits, 0.99), "ms", at_most=150),
        Figure("Calls refused", round(SECONDS / CALL_EVERY_SECONDS) - len(calls), at_most=0),
        Figure("Desks' requests refused", desks_refused, at_most=0),
        Figure("Calls that a desk did not hear of", missed, at_most=0),
        Figure("PostgreSQL connections, at most", max(connections)),
    ]


async def _at_rate(rate: float, send: Callable[[int, float], Coroutine[None, None, None]]) -> None:
    """Each phone in turn, evenly through the run."""
    start = time.time()
    async with asyncio.TaskGroup() as sending:
        for number in range(round(rate * SECONDS)):
            due = start + number / rate
            if due > time.time():
                # Waking for each of a thousand a second would take a good part of a core.
                await asyncio.sleep(max(due - time.time(), 0.005))
            sending.create_task(send(number * 7919 % PHONES + 1, due))


def _motion_window() -> Callable[[int], bytes]:
    """What a phone's gate lets through, and the detector must look at in full: a dropped phone."""
    rows = synthetic.dropped_phone(seconds=10, rate=60, at=6, gyroscope=True)
    samples = [[round(value, 3) for value in row] for row in rows]
    body = heartbeat(0).body | {"samples": samples, "asks_wearer": True}
    request = replace(heartbeat(0), path="/api/motion", body=body).encode()
    return lambda phone: request.replace(token(0).encode(), token(phone).encode(), 1)
