"""Two nodes, each with its worker, on one PostgreSQL. Then one of them is killed."""

import asyncio
import re
import time
from collections import Counter
from collections.abc import Iterator

from benchmarks.figures import Figure
from benchmarks.load import Connection, send_all, send_paced
from benchmarks.simulated_desks import feed_figures, open_desks
from benchmarks.site import Site, call_for_help, running_site
from tests.harness.loopback import eventually
from tests.harness.receiver import Receiver
from tests.harness.server import Server

DESKS = 200
ALERTS = 200
ALERTS_AROUND_THE_KILL = 200
UNSETTLED = "SELECT 1 FROM escalation_delivery WHERE state = 'waiting'"


def measure() -> Iterator[Figure]:
    with (
        running_site("PostgreSQL", patients=ALERTS + ALERTS_AROUND_THE_KILL) as site,
        site.another_node() as second,
        Receiver() as pager,
    ):
        assert site.postgres
        step = {"after_seconds": 0, "url": pager.url}
        site.server.post("/api/escalation-steps", site.staff_token, **step).raise_for_status()
        yield from asyncio.run(_feed(site, second))
        pager.wait_for(ALERTS)
        time.sleep(2)
        yield Figure("Escalations sent twice", len(pager.delivered) - len(_paged(pager)), at_most=0)

        for node in (site.server, second):
            asyncio.run(send_all(node.port, [site.page("/alerts/")] * 200, connections=32))
        [(used,)] = site.postgres.execute(
            "SELECT count(*) FROM pg_stat_activity WHERE datname = 'mas'"
        )
        yield Figure("PostgreSQL connections in use", used, at_most=97)

        acknowledged = asyncio.run(_calls_with_failover(site.server, second))
        stored = dict(site.postgres.execute("SELECT id, count FROM tracks_track", "mas"))
        wrong = sum(stored.get(alert) != 1 for alert in acknowledged)
        yield Figure("After the kill: alerts lost or counted twice", wrong, at_most=0)
        eventually(lambda: len(_paged(pager)) == len(stored), 120)
        # What the dead worker had sent and not yet recorded goes again when its claim runs out.
        postgres = site.postgres
        eventually(lambda: not postgres.execute(UNSETTLED, "mas"), 120)
        yield Figure("After the kill: alerts escalated", len(_paged(pager)), at_least=len(stored))
        yield Figure("After the kill: escalations sent twice", len(pager.delivered) - len(stored))


def _paged(pager: Receiver) -> Counter[str]:
    return Counter(re.findall(r"/alerts/\d+/", notice.body)[0] for notice in pager.delivered)


async def _feed(site: Site, second: Server) -> list[Figure]:
    ports = [site.server.port, second.port]
    async with open_desks(site, ports * (DESKS // 2)) as desks:
        replies = []
        for turn, port in enumerate(ports):
            calls = map(call_for_help, range(turn + 1, ALERTS + 1, 2))
            replies += await send_paced(port, calls, pause=0.093)
        await asyncio.sleep(1)
    return feed_figures("Two nodes", replies, desks)


async def _calls_with_failover(survivor: Server, doomed: Server) -> list[int]:
    async def call(patient: int) -> int:
        await asyncio.sleep((patient - ALERTS) / 100)
        try:
            reply = await Connection(doomed.port).send(call_for_help(patient))
        except (OSError, asyncio.IncompleteReadError):
            reply = await Connection(survivor.port).send(call_for_help(patient))
        return int(reply.json()["id"])

    calls = asyncio.gather(*map(call, range(ALERTS + 1, ALERTS + ALERTS_AROUND_THE_KILL + 1)))
    await asyncio.sleep(ALERTS_AROUND_THE_KILL / 200)
    await asyncio.to_thread(doomed.kill)
    return await calls
