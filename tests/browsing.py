"""Steps that browser tests share."""

from axe_playwright_python.sync_playwright import Axe

from tests.factories import PASSWORD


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
    results = Axe().run(page)
    assert results.violations_count == 0, results.generate_report()
