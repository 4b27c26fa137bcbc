"""A database that can be read and not written, as a desk shows it."""

import psutil
import pytest
from playwright.sync_api import expect

from accounts.models import Access
from tests.browsing import assert_accessible
from tests.factories import make_alert
from tests.harness.loopback import eventually

WARNING = "New calls for help are not arriving"


@pytest.mark.only_on("sqlite", reason="It limits the server's own files.")
@pytest.mark.skipif(not psutil.LINUX, reason="It sets another process's limits.")
def test_a_desk_says_that_calls_cannot_arrive_and_still_shows_where_to_go(
    serve, open_desk, operator, device
):
    server = serve()
    page = open_desk(server, operator)
    page.keyboard.press("Tab")
    calm = page.get_by_text("No open alerts")
    expect(calm).to_be_visible()

    server.limit_files(0)
    expect(page.get_by_text(WARNING)).to_be_visible()
    expect(calm).to_be_hidden()
    eventually(lambda: page.sound() == "medium")
    assert "Calls are not arriving" in page.title()
    assert_accessible(page)

    # As if stored just before the disk filled. Only the server is limited.
    track = make_alert(device)
    expect(page.locator(f"#alert-{track.pk}")).to_contain_text(device.patient.name)
    page.goto(track.get_absolute_url())
    expect(page.locator("main")).to_contain_text("1 Example Road")
    assert not Access.objects.filter(action="viewed").exists()
    expect(page.get_by_text(WARNING)).to_be_visible()

    server.limit_files(None)
    expect(page.get_by_text(WARNING)).to_be_hidden()
