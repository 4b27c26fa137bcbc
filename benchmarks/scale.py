"""The same requests with 1,000 alerts and patients, and with 1,000,000 and 100,000."""

import asyncio
from collections.abc import Callable, Iterator
from datetime import UTC, datetime, timedelta
from statistics import median
from urllib.parse import quote

from benchmarks.figures import Figure
from benchmarks.load import Request, send_all, send_paced
from benchmarks.site import DATABASES, Site, call_for_help, name, running_site

ROUNDS = 50
REPEATS = 2
REPORTS = 5
OPEN_ALERTS = 20

Make = Callable[[Site, int], Request]
PAGES: dict[str, Make] = {
    "desk": lambda site, n: site.page("/"),
    "history": lambda site, n: site.page("/alerts/"),
    "history of one kind": lambda site, n: site.page("/alerts/?kind=sos"),
    "patient list": lambda site, n: site.page("/patients/"),
    "search by record number": lambda site, n: site.page(f"/patients/?search=R{n + 1:07}"),
    "search by surname": lambda site, n: site.page(f"/patients/?search={name(n + 1).split()[1]}"),
    "search by full name": lambda site, n: site.page(f"/patients/?search={quote(name(n + 1))}"),
    "search that finds nobody": lambda site, n: site.page(f"/patients/?search={_misspelt(n + 1)}"),
    # Last, because it fills the desk.
    "intake": lambda site, n: call_for_help(OPEN_ALERTS + n + 1),
}


def measure() -> Iterator[Figure]:
    for database in DATABASES:
        with (
            running_site(database, patients=1000, past_alerts=1000) as small,
            running_site(database, patients=100_000, past_alerts=1_000_000) as large,
        ):
            for site in (small, large):
                calls = map(call_for_help, range(1, OPEN_ALERTS + 1))
                asyncio.run(send_all(site.server.port, calls, connections=1))
            for page, make in PAGES.items():
                rounds = [[_ms(site, make, n) for site in (small, large)] for n in range(ROUNDS)]
                before, after = map(median, zip(*rounds, strict=True))
                label = f"{database}: {page}, {before:.1f} ms then {after:.1f} ms"
                yield Figure(label, after / before, "x", at_most=1.5)
            report = median(_ms(large, _month_report, n) for n in range(REPORTS))
            yield Figure(f"{database}: a month's report", report, "ms", at_most=1000)


def _misspelt(patient: int) -> str:
    """A surname with two letters swapped, so that most of its pieces are common."""
    surname = name(patient).split()[1]
    return surname[:3] + surname[4] + surname[3] + surname[5:]


def _month_report(site: Site, number: int) -> Request:
    today = datetime.now(UTC).date()
    return site.page(f"/reports/?since={today - timedelta(days=30)}&until={today}")


def _ms(site: Site, make: Make, turn: int) -> float:
    requests = [make(site, turn * REPEATS + n) for n in range(REPEATS)]
    replies = asyncio.run(send_paced(site.server.port, requests, pause=0))
    return 1000 * median(reply.seconds for reply in replies)
