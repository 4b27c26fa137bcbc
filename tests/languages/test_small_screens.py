"""The wearer's and the responder's pages, from right to left and with long words."""

import pytest
from playwright.sync_api import expect

from detection import synthetic
from escalation.models import Summons
from escalation.responders.links import link_for
from tests.browsing import assert_accessible, click_and_load
from tests.escalation.people import make_responder
from tests.factories import make_alert
from tests.languages.english import english_in
from tests.languages.made_up import made_up
from tests.pages.phone.handset import Handset

pytestmark = pytest.mark.usefixtures("in_made_up_language")

# A small phone, and the same at 200% zoom.
SCREENS = [{"width": 360, "height": 640}, {"width": 180, "height": 320}]
STICKS_OUT = """() => [...document.querySelectorAll("body *")]
    .filter(e => e.checkVisibility() && (e.getBoundingClientRect().left < -1
        || e.getBoundingClientRect().right > innerWidth + 1))
    .map(e => e.outerHTML)"""


def assert_holds(page):
    assert page.evaluate("getComputedStyle(document.body).direction") == "rtl"
    assert english_in(page.inner_text("body")) == []
    for screen in reversed(SCREENS):
        page.set_viewport_size(screen)
        assert page.evaluate(STICKS_OUT) == []
    assert_accessible(page)


def test_the_wearers_page_which_keeps_its_words_offline(browser, live_server, pendant):
    phone = Handset(browser, live_server, viewport=SCREENS[0], locale="fr")
    page = phone.page
    page.goto(f"/phone/#{pendant.pairing_url.partition('#')[2]}")
    phone.says(made_up("Watching for falls"))
    assert_holds(page)
    page.wait_for_function("() => navigator.serviceWorker.controller")
    phone.context.set_offline(True)
    page.reload()
    phone.says(made_up("Watching for falls"))
    page.evaluate("rows => fastForward(rows)", synthetic.fall())
    expect(page.locator("#after-seconds")).to_have_text(made_up("seconds"))
    assert_holds(page)
    phone.tap(made_up("I need help"))
    phone.says(made_up("Not sent yet"))
    assert_holds(page)
    assert phone.errors == []


def test_the_responders_page(browser, live_server, pendant, settings):
    settings.MAS_DESK_PHONE = "+44 20 7946 0999"
    responder = make_responder(None, "Νίνα", "Γάμμα 3")
    link = link_for(Summons.objects.create(track=make_alert(pendant), responder=responder))
    page = browser.new_context(viewport=SCREENS[0], locale="fr").new_page()
    page.goto(live_server.url + link.removeprefix(settings.MAS_BASE_URL))
    assert_holds(page)
    click_and_load(page.get_by_role("button", name=made_up("I am going")))
    expect(page.get_by_role("button", name=made_up("I have arrived"))).to_be_visible()
    assert_holds(page)
