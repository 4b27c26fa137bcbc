"""When the phone is watching and when it is not, and the recording mode."""

import csv
import json

import pytest
from playwright.sync_api import expect

from detection import synthetic
from patients.models import Device
from tests.factories import make_device, make_patient

SET_HIDDEN = """hidden => {
    Object.defineProperty(document, "hidden", {value: hidden, configurable: true});
    document.dispatchEvent(new Event("visibilitychange"));
}"""
# As Safari behaves: no events until the permission has been asked for during a tap.
ASKS_FOR_A_TAP = """
let allowed = false;
addEventListener("devicemotion", event => allowed || event.stopImmediatePropagation(), true);
DeviceMotionEvent.requestPermission = async () => {
    if (window.event?.type !== "click") throw new DOMException("", "NotAllowedError");
    allowed = window.choice === "granted";
    return window.choice;
};
"""
NO_STORAGE = 'Object.defineProperty(window, "localStorage", {get() { throw new Error(); }});'


def test_heartbeats_are_sent_only_while_watching(handset, server, patient):
    phone = handset(server, script=ASKS_FOR_A_TAP)
    beats = []
    phone.page.on("request", lambda sent: sent.url.endswith("/heartbeat") and beats.append(sent))
    phone.pair(make_device(patient, check_in_seconds=1))
    phone.says("Not watching for falls")
    phone.assert_usable()
    assert beats == []

    phone.page.evaluate("choice = 'granted'")
    phone.tap("Start watching")
    phone.says("Watching for falls")
    phone.until(lambda: len(beats) >= 2 and Device.objects.get().latitude == 51.5)

    # The fall itself switches the screen off, a second after the impact.
    phone.page.evaluate(
        f"rows => {{ fastForward(rows); ({SET_HIDDEN})(true); }}", synthetic.fall(seconds=6)
    )
    phone.tap("I am all right")
    phone.says("Not watching for falls")
    beats.clear()
    phone.page.wait_for_timeout(1200)
    assert beats == []
    phone.page.evaluate(SET_HIDDEN, False)
    phone.until(lambda: beats)

    phone.page.reload()
    phone.page.evaluate("choice = 'denied'")
    phone.tap("Start watching")
    phone.mentions("Motion sensors are blocked")


def test_the_help_button_works_whatever_else_is_missing(handset, server):
    def calls_for_help(phone, *advice):
        phone.pair(make_device(make_patient()))
        for words in advice:
            phone.mentions(words)
        phone.assert_usable()
        phone.tap("Call for help")
        phone.says("Your call has been received")

    bare = handset(server, sensor=False, script=NO_STORAGE)
    calls_for_help(bare, "No motion sensor was found", "This browser cannot save anything")

    # Browsers trust loopback even without HTTPS, so the server is given another name.
    plain = "http://mas.test"
    insecure = handset(server, base_url=plain)

    def pass_on(route):
        route.fulfill(response=route.fetch(url=route.request.url.replace(plain, server.url)))

    insecure.context.route(f"{plain}/**", pass_on)
    calls_for_help(insecure, "starts with https")
    insecure.context.unroute_all(behavior="ignoreErrors")


def test_a_recording_is_a_labelled_file_that_mas_detect_reads(handset, server, device, tmp_path):
    phone = handset(server).pair(device)
    expect(phone.text("Record movement")).to_have_count(0)
    phone.page.goto("/phone/?research")
    # Until then the page moves, and a tap may miss.
    phone.says("Watching for falls")
    phone.text("Record movement").tap()
    phone.page.get_by_label("What is being recorded").select_option("Fall forward")
    phone.tap("Start recording")
    phone.says("Stop recording")
    fall = synthetic.fall(gyroscope=True)
    phone.fast_forward(fall)
    phone.tap("I am all right")
    # The buttons below move up once the answer has been sent.
    expect(phone.page.locator("#all-right")).to_be_hidden()
    phone.tap("Stop recording")
    phone.assert_usable()
    with phone.page.expect_download() as saving:
        phone.tap("Save the recording")
    file = tmp_path / saving.value.suggested_filename
    saving.value.save_as(file)

    rows = list(csv.DictReader(file.read_text().splitlines()))
    assert file.name.startswith("fall-forward_")
    assert list(rows[0]) == ["t", "ax", "ay", "az", "gx", "gy", "gz", "label"]
    assert (rows[0]["t"], rows[0]["label"]) == ("0.000", "fall-forward")
    turning = [float(row["gx"]) for row in rows if row["gx"]]
    assert turning == pytest.approx([row[4] for row in fall], abs=0.001)
    assert len(json.loads(server.run("detect", str(file), "--json").stdout)["falls"]) == 1


@pytest.mark.parametrize(
    ("version", "is_installed", "sleeps"),
    [("18_3_2", True, True), ("18_4", True, False), ("17_7", False, False)],
)
def test_an_installed_app_on_an_old_iphone_says_that_the_screen_will_sleep(
    handset, server, device, version, is_installed, sleeps
):
    phone = handset(
        server,
        user_agent=f"Mozilla/5.0 (iPhone; CPU iPhone OS {version} like Mac OS X) Mobile/15E148",
        script=f"navigator.standalone = {str(is_installed).lower()};",
    ).pair(device)
    phone.says("Watching for falls")
    expect(phone.page.get_by_text("set Auto-Lock to Never")).to_be_visible(visible=sleeps)
    if sleeps:
        phone.assert_usable()
