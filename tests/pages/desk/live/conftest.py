from datetime import timedelta

import pytest
from django.utils import timezone
from playwright.sync_api import expect

from monitoring.models import Pulse
from tests.browsing import log_in

# Listens to what the page really plays. The length of a loop tells the priorities apart.
EAR = """
window.loops = new Set();
const { start, stop } = AudioBufferSourceNode.prototype;
Object.assign(AudioBufferSourceNode.prototype, {
  start() { if (this.loop) loops.add(this); start.call(this); },
  stop() { loops.delete(this); stop.call(this); },
});
"""
HEARD = """[...loops].filter((loop) => loop.context.state === "running")
  .map((loop) => ({ 6: "high", 8: "care", 10: "medium" })[loop.buffer.duration]).join() || "silence"
"""


@pytest.fixture
def open_desk(browser):
    """Opens a live page in a MAS whose worker seems well. A script error fails the test."""
    now = timezone.now()
    Pulse.objects.create(part=Pulse.Part.WORKER, since=now, until=now + timedelta(hours=1))
    errors = []

    def open_page(server, user, path="/", *, script="", connection="live"):
        page = log_in(browser, server, user, path=None)
        page.context.add_init_script(EAR + script)
        page.on("pageerror", lambda error: errors.append(error))
        page.sound = lambda: page.evaluate(HEARD)
        page.goto(path)
        expect(page.locator("#status")).to_have_attribute("data-connection", connection)
        return page

    yield open_page
    assert not errors
