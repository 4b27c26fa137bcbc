import pytest
from playwright.sync_api import expect

from tests.harness.loopback import eventually

HELD = "navigator.locks.query().then(({held}) => held.map(lock => lock.name))"
# A page that the tests control is always in view, where Chromium freezes none.
WAYS_TO_WAKE = {
    "thawed": "document.dispatchEvent(new Event('resume'))",
    "slept": "{ const now = Date.now; Date.now = () => now() + 600_000; }",
}


@pytest.mark.parametrize("way", WAYS_TO_WAKE)
def test_a_desk_holds_a_lock_and_says_if_it_was_frozen_anyway(server, open_desk, operator, way):
    page = open_desk(server, operator)
    eventually(lambda: page.evaluate(HELD) == ["mas-desk"])
    notice = page.get_by_text("The browser paused this tab until")
    expect(notice).to_be_hidden()
    page.evaluate(WAYS_TO_WAKE[way])
    expect(notice).to_be_visible()
    page.get_by_role("button", name="Dismiss").click()
    expect(notice).to_be_hidden()
