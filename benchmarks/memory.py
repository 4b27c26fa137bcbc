"""The memory of all of `mas serve`'s processes over 20,000 alerts, with desks open."""

import asyncio
from collections.abc import AsyncIterator, Iterator

from benchmarks.figures import Figure
from benchmarks.load import send_all
from benchmarks.simulated_desks import open_desks
from benchmarks.site import Site, call_for_help, heartbeat, running_site, size

ALERTS = size("ALERTS", 20_000)
STAGES = 5
DESKS = 4
PAGES = ["/", "/alerts/", "/patients/", "/ward/", "/reports/", "/admin/"]


def measure() -> Iterator[Figure]:
    with running_site("PostgreSQL", patients=ALERTS) as site, asyncio.Runner() as runner:
        stages = _stages(site)
        # One at a time, so that each is printed as it is measured.
        while figure := runner.run(_next(stages)):
            yield figure


async def _next(figures: AsyncIterator[Figure]) -> Figure | None:
    return await anext(figures, None)


async def _stages(site: Site) -> AsyncIterator[Figure]:
    port, sizes = site.server.port, []
    await send_all(port, [site.page(path) for path in PAGES] * 8, connections=8)
    async with open_desks(site, [port] * DESKS):
        for stage in range(1, STAGES + 1):
            patients = range(stage, ALERTS + 1, STAGES)
            await send_all(port, map(heartbeat, patients[::4]), connections=16)
            await send_all(port, map(call_for_help, patients), connections=16)
            used = [process.memory_full_info() for process in site.server.processes()]
            sizes.append(sum(each.rss for each in used) / 1e6)
            label = f"Resident after {stage * ALERTS // STAGES:,} alerts"
            yield Figure(label, sizes[-1], "MB", at_most=400)
    yield Figure("The same, with shared pages counted once", sum(u.pss for u in used) / 1e6, "MB")
    yield Figure("Growth since the first of those", sizes[-1] - sizes[0], "MB", at_most=10)
