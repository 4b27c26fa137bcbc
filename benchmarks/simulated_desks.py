"""Simulated desks."""

import asyncio
import time
from collections.abc import AsyncIterator, Awaitable, Callable, Sequence
from contextlib import asynccontextmanager
from functools import partial

from benchmarks.figures import Figure
from benchmarks.load import Connection, Reply, Request, alert_events, percentile_ms
from benchmarks.site import Site

# As static/desk/live/main.js.
STATUS_SECONDS = 5
MOST_CARDS_AT_ONCE = 100

Page = Callable[[str], Request]
Fetch = Callable[[Connection, Request], Awaitable[object]]
Heard = dict[int, float]
"""When a desk first heard of each alert."""


@asynccontextmanager
async def open_desks(
    site: Site, ports: Sequence[int], *, fetching: bool = False, fetch: Fetch = Connection.send
) -> AsyncIterator[list[Heard]]:
    """One desk for each port. With `fetching`, each also asks for all that a real one does."""
    desks: list[Heard] = [{} for _ in ports]
    tasks = []
    for number, (port, heard) in enumerate(zip(ports, desks, strict=True), 1):
        page, ready = partial(site.page, desk=number), asyncio.Event()
        changed: asyncio.Queue[int] = asyncio.Queue()
        tasks.append(asyncio.create_task(_listen(page, port, heard, ready, changed)))
        await asyncio.wait_for(ready.wait(), 10)
        if fetching:
            tasks.append(asyncio.create_task(_fetch_cards(page, port, changed, fetch)))
            tasks.append(asyncio.create_task(_check_status(page, port, number / len(ports), fetch)))
    try:
        yield desks
    finally:
        for task in tasks:
            if task.done():
                task.result()
            task.cancel()


async def _listen(
    page: Page, port: int, heard: Heard, ready: asyncio.Event, changed: asyncio.Queue[int]
) -> None:
    async for alert in alert_events(port, page("/api/events"), ready):
        heard.setdefault(alert, time.time())
        changed.put_nowait(alert)


async def _fetch_cards(page: Page, port: int, changed: asyncio.Queue[int], fetch: Fetch) -> None:
    """As static/desk/board.js: all that changed during one request go in the next."""
    connection = Connection(port)
    while True:
        ids = {await changed.get()}
        while len(ids) < MOST_CARDS_AT_ONCE and not changed.empty():
            ids.add(changed.get_nowait())
        await fetch(connection, page(f"/desk/cards/?ids={','.join(map(str, ids))}"))


async def _check_status(page: Page, port: int, phase: float, fetch: Fetch) -> None:
    connection = Connection(port)
    await asyncio.sleep(phase * STATUS_SECONDS)
    while True:
        await fetch(connection, page("/wall/status/?escalation"))
        await asyncio.sleep(STATUS_SECONDS)


def feed_figures(name: str, replies: list[Reply], desks: list[Heard]) -> list[Figure]:
    sent = {reply.json()["id"]: reply.sent_at for reply in replies}
    waits = [desk[alert] - at for desk in desks for alert, at in sent.items() if alert in desk]
    return [
        Figure(f"{name}: POST to event, median", percentile_ms(waits, 0.5), "ms"),
        Figure(f"{name}: POST to event, p99", percentile_ms(waits, 0.99), "ms", at_most=100),
        Figure(f"{name}: events missed", len(sent) * len(desks) - len(waits), at_most=0),
    ]
