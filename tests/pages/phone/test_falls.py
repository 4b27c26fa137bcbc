"""Falls and the question that follows, in Chromium against a real server."""

import pytest
from playwright.sync_api import expect

from detection import synthetic
from monitoring.models import SelfCheck
from tracks.models import Message, Track

QUESTION = "Are you all right?"
RECEIVED = "Your call has been received"
# Lets a test move the phone's clock, in a way that outlasts a reload.
MOVABLE_CLOCK = (
    "{ const now = Date.now; Date.now = () => now() + Number(localStorage.ahead ?? 0); }"
)
DEADLINE_IS_NEAR = "JSON.parse(localStorage['mas.phone.question']).deadline <= Date.now() + 600e3"
ANSWER_WITH_A_SHAKY_HAND = """async () => {
    document.getElementById("no").click();
    await Promise.resolve();
    return document.getElementById("cancel").disabled ? "ignored" : "taken for all right";
}"""


@pytest.fixture
def phone(handset, server, device):
    phone = handset(server, script=MOVABLE_CLOCK, service_workers="block").pair(device)
    phone.says("Watching for falls")
    return phone


def move_clock(phone, seconds):
    phone.page.evaluate("ms => localStorage.ahead = +(localStorage.ahead ?? 0) + ms", seconds * 1e3)


def seconds_shown(phone):
    return int(phone.page.get_by_role("timer").inner_text())


def test_walking_raises_nothing_and_a_fall_can_be_answered(phone):
    windows = []
    phone.page.on("request", lambda sent: sent.url.endswith("/motion") and windows.append(sent))
    phone.fast_forward(synthetic.walking(60))
    phone.move(synthetic.walking(2))
    expect(phone.text(QUESTION)).to_be_hidden()
    assert windows == []

    phone.move(synthetic.fall(seconds=3, at=2))
    phone.says(QUESTION)
    phone.alarm_is(on=True)
    phone.assert_usable()
    # What a small phone has left beside its browser's own bars.
    phone.page.set_viewport_size({"width": 320, "height": 520})
    footer = phone.page.locator("footer").bounding_box()
    for name in ("I am all right", "I need help"):
        button = phone.button(name).bounding_box()
        assert 0 < button["y"] <= footer["y"] - button["height"]
    phone.tap("I am all right")
    phone.alarm_is(on=False)
    phone.until(lambda: SelfCheck.objects.get().state == "ok")
    assert not Track.objects.exists()

    # An answer that cannot be sent is kept.
    with phone.faulty("answer", "refused"):
        phone.fast_forward(synthetic.fall(direction="backward"))
        phone.tap("I am all right")
        phone.mentions("Staff do not know yet")
        phone.page.reload()
        phone.mentions("Staff do not know yet")
        phone.fast_forward(synthetic.fall(direction="lateral"))
        phone.says(QUESTION)
        assert list(SelfCheck.objects.order_by("pk").values_list("state")) == [("ok",), ("open",)]

    # When it arrives at last, it closes the check that a second fall has come to share.
    phone.until(lambda: SelfCheck.objects.filter(state="ok").count() == 2)
    move_clock(phone, 600)
    phone.says(RECEIVED)
    assert Track.objects.values_list("kind", "count").get() == ("fall", 1)

    phone.fast_forward(synthetic.fall(impact=5))
    phone.says(QUESTION)
    assert phone.page.evaluate(ANSWER_WITH_A_SHAKY_HAND) == "ignored"
    phone.until(lambda: Track.objects.get().count == 2)
    assert SelfCheck.objects.latest("pk").state == "needs_help"


def test_a_pocket_cannot_answer_so_a_fall_there_calls_for_help(phone):
    unlock = phone.button("Hold for 2 seconds to unlock")

    def fumble():
        for y in range(20, 568, 45):
            phone.page.touchscreen.tap(160, y)
        expect(phone.page.locator("button:visible, a:visible")).to_have_count(1)
        expect(unlock).to_be_in_viewport(ratio=1)

    phone.tap("Lock for my pocket")
    fumble()
    phone.assert_usable()
    phone.fast_forward(synthetic.fall())
    phone.says(QUESTION)
    phone.alarm_is(on=True)
    fumble()
    phone.assert_usable()

    move_clock(phone, 300)
    phone.page.reload()
    phone.says(QUESTION)
    assert 0 < seconds_shown(phone) <= 300
    assert (SelfCheck.objects.get().state, Track.objects.count()) == ("open", 0)

    SelfCheck.objects.update(expires_at=SelfCheck.objects.get().impact.occurred_at)
    move_clock(phone, 300)
    phone.says(RECEIVED)
    phone.alarm_is(on=False)
    phone.assert_usable()
    assert SelfCheck.objects.get().state == "no_answer"
    assert Track.objects.values_list("kind", "count", "latitude").get() == ("fall", 1, 51.5)

    box = unlock.bounding_box()
    finger = {"x": box["x"] + 50, "y": box["y"] + 20}
    phone.devtools.send("Input.dispatchTouchEvent", {"type": "touchStart", "touchPoints": [finger]})
    expect(phone.button("Call for help")).to_be_visible()
    phone.devtools.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
    expect(phone.button("I am all right")).to_be_visible()
    assert Track.objects.values_list("count", "cancelled_at").get() == (1, None)

    phone.tap("Lock for my pocket")
    unlock.focus()
    phone.page.keyboard.down("Enter")
    expect(phone.button("Call for help")).to_be_visible()


def test_the_phone_asks_by_itself_when_the_server_gives_no_verdict(phone):
    # The server opens a check, but its reply never comes. "All right" must still reach it.
    with phone.faulty("motion", "unanswered"):
        phone.fast_forward(synthetic.fall())
        phone.tap("I am all right")
        assert SelfCheck.objects.get().state == "open"
    phone.until(lambda: SelfCheck.objects.get().state == "ok")

    phone.context.set_offline(True)
    phone.fast_forward(synthetic.fall(direction="backward"))
    phone.says(QUESTION)
    phone.alarm_is(on=True)
    move_clock(phone, -3600)
    phone.until(lambda: phone.page.evaluate(DEADLINE_IS_NEAR))
    move_clock(phone, 600)
    phone.says("Not sent yet")

    # While that call is still being refused, another gets past it.
    def refuse_falls(route):
        is_fall = route.request.post_data_json["kind"] == "fall"
        return route.fulfill(status=400, json={}) if is_fall else route.continue_()

    phone.page.route("**/api/alerts", refuse_falls)
    phone.context.set_offline(False)
    phone.tap("Call for help")
    phone.until(lambda: Track.objects.filter(kind="sos", count=1))
    phone.page.unroute("**/api/alerts")
    phone.says(RECEIVED)
    assert sorted(Message.objects.values_list("kind", flat=True)) == ["fall", "sos"]


def test_the_phone_promises_to_ask_after_a_503_and_does(phone):
    with phone.faulty("motion", "unavailable"):
        phone.fast_forward(synthetic.fall())
        phone.says(QUESTION)
    assert phone.page.evaluate("turnedAway[0].asks_wearer") is True
