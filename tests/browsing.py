"""Steps that browser tests share."""

import re

from axe_playwright_python.sync_playwright import Axe

from tests.factories import PASSWORD

# A 1366 by 768 screen at 200% zoom, and a phone.
SMALL_SCREENS = [{"width": 683, "height": 384}, {"width": 360, "height": 640}]
LINKS = "[...document.links].filter((a) => a.origin === location.origin).map((a) => a.pathname)"
# What is no page, and the admin's pages that are Django's alone.
LEFT_OUT = re.compile(r"^/api/|csv|^/admin/(r/|\w+/$(?<!doctor/)|.*/(history|delete)/)")


def log_in(browser, server, user, path="/", **context):
    """A page in a browser of its own, logged in through the real form."""
    page = browser.new_context(base_url=server.url, **context).new_page()
    page.goto(f"/login/?next={path}")
    page.fill("[name=username]", user.username)
    page.fill("[name=password]", PASSWORD)
    page.press("[name=password]", "Enter")
    page.wait_for_url(server.url + path)
    return page


def click_and_load(control):
    """A click waits only for the next page to begin, and its scripts and styles come later."""
    control.click()
    control.page.wait_for_load_state()


def assert_accessible(page):
    page.wait_for_load_state()
    # A report of all that passed would cost a third as much again.
    results = Axe().run(page, options={"resultTypes": ["violations"], "reporter": "no-passes"})
    assert results.violations_count == 0, results.generate_report()


def assert_fits(page):
    """Nothing but a table scrolls sideways."""
    for screen in SMALL_SCREENS:
        page.set_viewport_size(screen)
        assert page.evaluate("document.documentElement.scrollWidth") <= screen["width"], page.url


def every_page(page, *first):
    """Opens these, and one page of each kind that links lead to. Yields each one's path."""
    waiting = list(first)
    kinds = {re.sub(r"\d+", "0", path) for path in first}
    for path in waiting:
        page.goto(path)
        yield path
        for link in page.evaluate(LINKS):
            if (kind := re.sub(r"\d+", "0", link)) not in kinds and not LEFT_OUT.search(link):
                kinds.add(kind)
                waiting.append(link)
