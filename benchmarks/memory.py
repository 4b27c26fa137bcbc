"""The memory of all of `mas serve`'s processes over 100,000 alerts, with desks open."""

import asyncio
from collections.abc import Iterator

from benchmarks.figures import Figure
from benchmarks.listeners import open_desks
from benchmarks.load import send_all
from benchmarks.site import Site, call_for_help, running_site

ALERTS = 100_000
STAGES = 10
DESKS = 4


def measure() -> Iterator[Figure]:
    with running_site("PostgreSQL", patients=ALERTS) as site:
        sizes = asyncio.run(_run(site))
    (early, _), (resident, shared_once) = sizes[1], sizes[-1]
    yield Figure(f"Resident after {2 * ALERTS // STAGES:,} alerts", early, "MB")
    yield Figure(f"Resident after {ALERTS:,} alerts", resident, "MB", at_most=400)
    yield Figure("The same, with shared pages counted once", shared_once, "MB")


async def _run(site: Site) -> list[tuple[float, float]]:
    port, sizes = site.server.port, []
    pages = ["/", "/alerts/", "/patients/", "/ward/", "/reports/", "/admin/"]
    await send_all(port, [site.page(path) for path in pages] * 8, connections=8)
    async with open_desks(site, [port] * DESKS):
        for stage in range(STAGES):
            calls = map(call_for_help, range(stage + 1, ALERTS + 1, STAGES))
            await send_all(port, calls, connections=16)
            used = [process.memory_full_info() for process in site.server.processes()]
            sizes.append((sum(u.rss for u in used) / 1e6, sum(u.pss for u in used) / 1e6))
    return sizes
