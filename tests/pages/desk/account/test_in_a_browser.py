import re

import pytest
from django.contrib.sessions.backends.db import SessionStore
from django.contrib.sessions.models import Session
from playwright.sync_api import expect

from accounts import idle_lock
from tests.browsing import assert_accessible, log_in
from tests.factories import PASSWORD, make_alert, make_device, make_patient
from tests.harness.loopback import eventually

# A loudspeaker cannot be emulated, so this notes whether a repeating sound is really playing.
LISTEN = """
for (const [name, isOn] of [["start", true], ["stop", false]]) {
    const real = AudioBufferSourceNode.prototype[name];
    AudioBufferSourceNode.prototype[name] = function (...all) {
        if (this.loop) window.isSounding = () => isOn && this.context.state === "running";
        return real.apply(this, all);
    };
}
"""


def sounds(page):
    return eventually(lambda: page.evaluate("window.isSounding?.()"))


def seconds_left():
    return idle_lock.seconds_left(SessionStore(Session.objects.get().pk))


def idle_for(seconds):
    session = SessionStore(Session.objects.get().pk)
    session[idle_lock.ACTIVE_AT] -= seconds
    session.save()


def come_back_to(page):
    """The page asks about the lock when it comes into view, which spares waiting for its timer."""
    page.evaluate("document.dispatchEvent(new Event('visibilitychange'))")


def test_an_idle_desk_goes_to_the_wall_keeps_sounding_and_unlocks(
    browser, server, operator, device
):
    page = log_in(browser, server, operator, "/patients/")
    page.add_init_script(LISTEN)
    page.get_by_role("link", name="Ada Example").click()
    record = f"/patients/{device.patient_id}/"
    page.wait_for_url(f"**{record}")

    idle_for(600)
    # Until it has replied, the server may yet save the session over what the test does to it.
    with page.expect_response(lambda reply: reply.request.method == "POST"):
        page.keyboard.press("Shift")
        come_back_to(page)
    assert seconds_left() > 600

    idle_for(900)
    come_back_to(page)
    expect(page.get_by_text("This desk is locked.")).to_be_visible()
    make_alert(device)
    expect(page.locator("#alarm-text")).to_have_text("1 alarm needs an answer")
    sounds(page)
    expect(page.locator("body")).not_to_contain_text("Ada Example")

    page.get_by_label("Password").fill("mistyped")
    page.keyboard.press("Enter")
    expect(page.get_by_text("password is wrong")).to_be_visible()
    expect(page.get_by_label("Password")).to_be_focused()
    sounds(page)
    assert_accessible(page)

    page.keyboard.type(PASSWORD)
    page.keyboard.press("Enter")
    expect(page).to_have_url(record)

    operator.is_active = False
    operator.save()
    expect(page.locator("#lost")).to_contain_text("you are logged out")


@pytest.mark.parametrize(
    "path", ["/", "/alerts/{alert}/", "/patients/{patient}/", "/admin/patients/patient/"]
)
def test_the_lock_falls_without_leaving_the_page_or_any_patient_data(
    browser, server, administrator, device, path
):
    alert = make_alert(device)
    path = path.format(alert=alert.pk, patient=device.patient_id)
    page = log_in(browser, server, administrator, path=None)
    errors = []
    page.on("pageerror", lambda error: errors.append(error))
    page.add_init_script(LISTEN)
    page.goto(path)
    expect(page.locator("body")).to_contain_text("Ada Example")
    # This turns sound on, and does not count as use, which would put the lock off.
    page.evaluate("window.isSamePage = true; dispatchEvent(new Event('click'))")
    sounds(page)

    idle_for(900)
    # These two find out from their own requests, as soon as the alert changes.
    if path == "/" or path.startswith("/alerts/"):
        make_alert(device)
    else:
        come_back_to(page)
    expect(page.get_by_label("Password")).to_be_focused()
    other = make_alert(make_device(make_patient(name="Bea Example")))
    expect(page.locator(f"#alert-{other.pk}")).to_contain_text("B.E.")
    expect(page.locator("#status")).to_have_attribute("data-connection", "live")
    assert page.evaluate("isSamePage")
    sounds(page)
    assert "Ada" not in page.content()
    assert errors == []

    elsewhere = page.context.new_page()
    elsewhere.goto("/patients/")
    elsewhere.get_by_label("Password").fill(PASSWORD)
    elsewhere.keyboard.press("Enter")
    expect(elsewhere).to_have_url("/patients/")
    come_back_to(page)
    expect(page.get_by_label("Password")).to_be_hidden()
    assert page.evaluate("isSamePage")
    page.get_by_role("link", name="Go back to the page").click()
    expect(page).to_have_url(path)


def test_the_lock_clears_the_page_even_if_the_wall_does_not_come(browser, server, operator, device):
    page = log_in(browser, server, operator, f"/patients/{device.patient_id}/")
    wall = re.compile(r"/wall/\?next")
    page.route(wall, lambda route: route.abort())
    page.get_by_role("button", name="Lock").click()
    expect(page.get_by_role("heading", name="This desk is locked")).to_be_visible()
    assert "Ada" not in page.content()
    page.unroute(wall)
    expect(page.get_by_label("Password")).to_be_visible()


def test_a_token_the_apis_page_and_the_login_work_under_the_policy(
    browser, server, administrator, device
):
    page = log_in(browser, server, administrator, "/account/")
    page.add_init_script(LISTEN)
    errors = []
    page.on("console", lambda line: line.type == "error" and errors.append(line.text))
    page.on("pageerror", lambda error: errors.append(error))

    page.get_by_role("link", name="Make a token").click()
    page.get_by_label("What it is for").fill("Ward pager")
    page.get_by_label("Your password").fill(PASSWORD)
    page.keyboard.press("Enter")
    expect(page.locator("pre")).to_have_text(re.compile("[0-9a-f]{40}"))
    make_alert(device)
    page.goto(f"/admin/erase/{device.patient_id}/")
    expect(page.locator("#alarm-text")).to_have_text("1 alarm needs an answer")
    page.get_by_role("heading", name="Erase a patient").click()
    sounds(page)

    page.goto("/api/docs")
    page.locator("#operations-ambulances-ambulances_list").click()
    page.get_by_role("button", name="Try it out").click()
    page.get_by_role("button", name="Execute").click()
    expect(page.locator(".live-responses-table")).to_contain_text('"results"')
    assert errors == []

    page.goto("/admin/")
    page.get_by_role("button", name="Log out").click()
    expect(page.get_by_role("heading", name="Log in")).to_be_visible()
    assert_accessible(page)
    page.get_by_label("Username").fill(administrator.username)
    page.get_by_label("Password").fill(PASSWORD)
    page.keyboard.press("Enter")
    expect(page.locator("#alarm-text")).to_have_text("1 alarm needs an answer")
