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
    page.wait_for_url(f"**{path}")
    return page


def assert_accessible(page):
    results = Axe().run(page)
    assert results.violations_count == 0, results.generate_report()
