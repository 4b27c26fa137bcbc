"""Steps that browser tests share."""

import re

from axe_playwright_python.sync_playwright import Axe

from tests.factories import PASSWORD

# A 1366 by 768 screen at 200% zoom, and a phone.
SMALL_SCREENS = [{"width": 683, "height": 384}, {"width": 360, "height": 640}]
CSRF_TOKEN = re.compile(r'name="csrfmiddlewaretoken" value="(\w+)"')
LINKS = "[...document.links].filter((a) => a.origin === location.origin).map((a) => a.pathname)"
# What is no page, and the admin's pages that are Django's alone.
LEFT_OUT = re.compile(r"^/api/|csv|^/admin/(r/|\w+/$(?<!doctor/)|.*/(history|delete)/)")


def log_in(browser, server, user, path="/", **options):
    """A page in a browser of its own. With no path, it is still blank.

    The real form is posted but not shown, which spares each test a page.
    """
    context = browser.new_context(base_url=server.url, **options)
    token = CSRF_TOKEN.search(context.request.get("/login/").text())[1]
    form = {"username": user.username, "password": PASSWORD, "csrfmiddlewaretoken": token}
    origin = {"Origin": server.url}
    assert context.request.post("/login/", form=form, headers=origin, max_redirects=0).status == 302
    page = context.new_page()
    if path:
        page.goto(path)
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
    # The size that the page has already comes first, which spares it a layout.
    for screen in sorted(SMALL_SCREENS, key=lambda screen: screen != page.viewport_size):
        page.set_viewport_size(screen)
        assert page.evaluate("document.documentElement.scrollWidth") <= screen["width"], page.url


def every_page(page, *first, but=LEFT_OUT):
    """Opens these, and one page of each kind that links lead to. Yields each one's path."""
    waiting = list(first)
    kinds = {re.sub(r"\d+", "0", path) for path in first}
    for path in waiting:
        page.goto(path)
        yield path
        for link in page.evaluate(LINKS):
            if (kind := re.sub(r"\d+", "0", link)) not in kinds and not but.search(link):
                kinds.add(kind)
                waiting.append(link)
