"""From POST to visible in Chromium, with 50 desks fetching and 200 alerts open."""

import asyncio
from collections.abc import Iterator

from playwright.async_api import async_playwright

from benchmarks.figures import Figure
from benchmarks.load import percentile_ms, send_all, send_paced
from benchmarks.simulated_desks import open_desks
from benchmarks.site import DATABASES, Site, call_for_help, running_site
from tests.harness.browser import launch_options

DESKS = 50
OPEN_ALERTS = 200
ALERTS = 100

# The time of the frame after the one in which each element first appears: it has been painted.
WATCH = """() => {
  window.painted = { alarm: {}, card: {} };
  const note = (stage, id) => {
    if (id in painted[stage]) return;
    painted[stage][id] = null;
    requestAnimationFrame(() => setTimeout(() => { painted[stage][id] = Date.now() / 1000; }));
  };
  new MutationObserver(() => {
    for (const card of document.querySelectorAll("[id^=alert-]")) {
      note("alarm", card.id);
      if (card.dataset.version) note("card", card.id);
    }
  }).observe(document.body, { childList: true, subtree: true });
}"""


def measure() -> Iterator[Figure]:
    for database in DATABASES:
        with running_site(database, patients=OPEN_ALERTS + ALERTS) as site:
            waits = asyncio.run(_run(site))
        for stage, name in (("alarm", "the alarm"), ("card", "the patient's card")):
            label = f"{database}: POST to {name} in Chromium"
            yield Figure(f"{label}, median", percentile_ms(waits[stage], 0.5), "ms")
            yield Figure(f"{label}, p99", percentile_ms(waits[stage], 0.99), "ms", at_most=200)


async def _run(site: Site) -> dict[str, list[float]]:
    port, url = site.server.port, site.server.url
    calls = [call_for_help(patient) for patient in range(1, OPEN_ALERTS + ALERTS + 1)]
    earlier = await send_all(port, calls[:OPEN_ALERTS], connections=1)
    async with async_playwright() as playwright:
        browser = await playwright.chromium.launch(**launch_options())
        page = await browser.new_page()
        await page.context.add_cookies(
            [{"name": "sessionid", "value": site.session_keys[0], "url": url}]
        )
        await page.goto(url)
        await page.wait_for_selector(f"#alert-{earlier[-1].json()['id']}", state="attached")
        await page.evaluate(WATCH)
        async with open_desks(site, [port] * (DESKS - 1), fetching=True):
            await asyncio.sleep(2)
            replies = await send_paced(port, calls[OPEN_ALERTS:], pause=0.6)
            await asyncio.sleep(2)
        painted = await page.evaluate("painted")
        await browser.close()
    return {
        stage: [times[f"alert-{reply.json()['id']}"] - reply.sent_at for reply in replies]
        for stage, times in painted.items()
    }
