import re
from datetime import timedelta

from django.contrib.sessions.models import Session
from django.utils import timezone
from playwright.sync_api import expect

from monitoring.models import Pulse
from tests.factories import make_alert
from tests.harness.loopback import eventually
from tracks import feed, workflow
from tracks.models import Track

AMBER = "rgb(255, 184, 28)"
CLOCK_AN_HOUR_FAST = "const now = Date.now; Date.now = () => now() + 3_600_000;"
NO_STORAGE = 'Object.defineProperty(window, "localStorage", {value: null});'
NEVER_GIVES_UP = "AbortSignal.timeout = () => new AbortController().signal;"
# Playwright's own calls count as a person's gestures, so the browser's refusal is played here.
SOUND_BLOCKED = "window.AudioContext = class extends AudioContext { constructor() { super(); this.suspend(); } };"  # noqa: E501


def hears(page, sound):
    eventually(lambda: page.sound() == sound)


def connection_is(page, state):
    expect(page.locator("#status")).to_have_attribute("data-connection", state)


def test_the_alarm_sounds_on_any_page_until_someone_responds_and_again_if_it_stalls(
    server, open_desk, operator
):
    page = open_desk(server, operator, "/alerts/", script=SOUND_BLOCKED + CLOCK_AN_HOUR_FAST)
    expect(page.get_by_text("Sound is off")).to_be_visible()
    expect(page.locator("#bar")).to_have_css("background-color", AMBER)
    page.get_by_role("button", name="Turn sound on").click()
    expect(page.get_by_role("button", name="Test sound")).to_be_visible()
    assert page.sound() == "silence"

    battery = make_alert(kind="low_battery")
    hears(page, "medium")
    fall = make_alert()
    hears(page, "high")
    page.get_by_role("button", name="Mute").click()
    assert page.sound() == "silence"
    make_alert(fall.device)
    hears(page, "high")
    page.get_by_role("button", name="Mute").click()
    page.evaluate("""() => {
      const mute = JSON.parse(localStorage["mas-mute"]);
      localStorage["mas-mute"] = JSON.stringify({ ...mute, until: mute.until - 120_000 });
    }""")
    hears(page, "high")

    for track in (fall, battery):
        workflow.respond(track.pk, by=operator)
    hears(page, "silence")

    # No worker runs, and no event says that the deadline has passed.
    page.get_by_role("link", name="Desk", exact=True).click()
    connection_is(page, "live")
    page.get_by_role("button", name="Turn sound on").click()
    expect(page.locator(f"#handled #alert-{fall.pk} time")).to_have_text(
        re.compile(r"^\d+ (s|min)")
    )
    Track.objects.filter(pk=fall.pk).update(attention_at=timezone.now() + timedelta(seconds=1))
    feed.announce(Track.objects.get(pk=fall.pk))
    hears(page, "high")
    expect(page.locator(f"#alarms #alert-{fall.pk}")).to_contain_text("Needs attention")


def test_a_locked_desk_keeps_sounding_and_says_when_it_is_logged_out(server, open_desk, operator):
    # Nor does the alarm need the browser's storage.
    page = open_desk(server, operator, script=NO_STORAGE)
    page.get_by_role("button", name="Lock").click()
    page.wait_for_url("**/wall/**")
    connection_is(page, "live")
    track = make_alert()
    expect(page.locator(f"#alert-{track.pk}")).to_contain_text("A.E.")
    hears(page, "high")
    workflow.respond(track.pk, by=operator)
    hears(page, "silence")

    Session.objects.all().delete()
    expect(page.get_by_role("link", name="Log in again")).to_be_visible()
    hears(page, "medium")


def test_a_desk_that_loses_the_server_says_so_and_catches_up(server, open_desk, operator):
    gone = make_alert(kind="test")
    page = open_desk(server, operator)
    page.keyboard.press("Tab")
    # A frozen server closes no connection, so only the silence tells.
    processes = server.processes()
    for process in processes:
        process.suspend()
    expect(page.locator("#lost")).to_contain_text("Connection lost")
    hears(page, "medium")

    server.kill()
    missed = make_alert()
    workflow.finish(gone.pk, by=operator, outcome="resolved")
    Pulse.objects.all().delete()
    server.start()
    expect(page.locator(".alert-card")).to_have_id(f"alert-{missed.pk}")
    expect(page.locator("#lost")).to_be_empty()
    expect(page.get_by_text("Escalation and device checks have stopped")).to_be_visible()


def test_a_page_whose_script_did_not_load_does_not_look_calm(server, open_desk, operator):
    page = open_desk(server, operator)
    calm = page.get_by_text("No open alerts")
    expect(calm).to_be_visible()
    expect(page.locator("#not-started")).to_be_hidden()

    page.route("**/desk/board.js", lambda route: route.abort())
    page.reload()
    page.keyboard.press("Tab")
    expect(page.locator("#lost")).to_contain_text("Reload it")
    expect(calm).to_be_hidden()
    hears(page, "medium")

    page.route("**/desk/live/main.js", lambda route: route.abort())
    page.reload()
    page.locator("#not-started").evaluate("e => e.getAnimations().forEach((a) => a.finish())")
    expect(page.get_by_text("does not sound or update")).to_be_visible()
    expect(calm).to_be_hidden()


def test_tabs_share_one_stream_and_a_desk_past_the_limit_polls(serve, open_desk, operator):
    server = serve(MAS_MAX_STREAMS="1")
    first = open_desk(server, operator)
    second = first.context.new_page()
    second.goto("/wall/")
    connection_is(second, "live")
    late = open_desk(server, operator, script="delete window.SharedWorker;", connection="polling")

    track = make_alert()
    for page in (first, second, late):
        expect(page.locator(f"#alert-{track.pk}[data-version]")).to_be_visible()
    first.context.close()
    connection_is(late, "live")


def test_an_alarm_does_not_wait_for_its_card_and_a_late_reply_is_not_shown(
    server, open_desk, operator
):
    page = open_desk(server, operator, script=NEVER_GIVES_UP)
    page.keyboard.press("Tab")
    held = []
    page.route("**/desk/cards/*", lambda route: held.append((route, route.fetch())))
    first = make_alert(kind="test")
    eventually(lambda: page.sound() and held)
    burst = [make_alert() for _ in range(3)]
    workflow.finish(first.pk, by=operator, outcome="resolved")
    expect(page.locator(f"#alert-{first.pk}")).to_have_count(0)
    expect(page.locator("#alarms .alert-card")).to_have_count(3)
    hears(page, "high")

    route, stale = held.pop()
    route.fulfill(response=stale)
    eventually(lambda: page.sound() and held)
    assert page.locator(f"#alert-{first.pk}").count() == 0
    route, _ = held.pop()
    asked_together = route.request.url.partition("ids=")[2].split(",")
    # A summary that came while the first card was held has asked for that one again.
    assert set(map(int, asked_together)) - {first.pk} == {track.pk for track in burst}

    page.route("**/desk/cards/*", lambda route: route.abort())
    route.abort()
    connection_is(page, "lost")
    page.unroute_all(behavior="ignoreErrors")
    expect(page.locator("#alarms [data-version]")).to_have_count(3)
    connection_is(page, "live")
