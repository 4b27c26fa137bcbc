"""A phone for browser tests: a small touch screen, with an emulated sensor and position."""

from contextlib import contextmanager

from playwright.sync_api import expect

from tests.browsing import assert_accessible
from tests.harness.loopback import eventually

HOME = {"latitude": 51.5, "longitude": -0.12, "accuracy": 40}
SENSORS = ["accelerometer", "gyroscope"]

# Lets a test skip the wait: rows arrive at once, and the real events after them are dated later.
FAST_FORWARD = """
let skipped = 0;
const date = (event, value) =>
    Object.defineProperty(event, "timeStamp", {value, configurable: true});
addEventListener("devicemotion", e => e.isTrusted && date(e, e.timeStamp + skipped), true);
window.fastForward = rows => {
    const start = performance.now() + skipped;
    for (const [t, x, y, z, ...radians] of rows) {
        const [alpha, beta, gamma] = radians.map(rate => rate * 180 / Math.PI);
        const rotationRate = {alpha, beta, gamma};
        const reading = {accelerationIncludingGravity: {x, y, z}, rotationRate};
        dispatchEvent(date(new DeviceMotionEvent("devicemotion", reading), start + t * 1000));
    }
    skipped += rows.at(-1)[0] * 1000;
};
"""
# The sensor's own events, one for each row. The page's clock stands still between them, so that a
# busy machine neither skips a reading nor stretches one.
STEP_BY_STEP = """
let wanted = null, isStepping = false, firstStepAt;
addEventListener("devicemotion", event => {
    if (!isStepping) return;
    const {x, y, z} = event.accelerationIncludingGravity;
    // Chromium rounds to a tenth.
    const isNext = wanted && [x, y, z].every((n, axis) => Math.abs(n - wanted.force[axis]) < 0.06);
    if (!isNext) return event.stopImmediatePropagation();
    date(event, firstStepAt + wanted.t * 1000);
    wanted.felt();
    wanted = null;
}, true);
window.beginSteps = () => {
    const now = performance.now();
    [isStepping, firstStepAt, performance.now] = [true, now + skipped, () => now];
};
window.step = ([t, ...force]) => new Promise((felt, fail) => {
    wanted = {t, force, felt};
    setTimeout(fail, 60_000, "The sensor did not give this reading.");
});
window.endSteps = seconds => {
    delete performance.now;
    [isStepping, skipped] = [false, firstStepAt + seconds * 1000 - performance.now()];
};
"""
# Loudspeakers and motors cannot be emulated, so this notes what is asked of them.
LISTEN = """
window.alarm = {sounding: false, buzzing: false};
navigator.vibrate = pattern => (alarm.buzzing = Boolean(pattern));
for (const [name, sounding] of [["start", true], ["stop", false]]) {
    const real = AudioBufferSourceNode.prototype[name];
    AudioBufferSourceNode.prototype[name] = function (...all) {
        if (this.loop) alarm.sounding = sounding;
        return real.apply(this, all);
    };
}
"""
# In the page, because Playwright's routes let a request through if a reload catches it under way.
FAULTY_NETWORK = """{
    const send = fetch;
    window.fetch = async (path, options) => {
        const fault = sessionStorage[`fault.${path.split("/").at(-1)}`];
        if (fault === "refused") return Response.json({}, {status: 500});
        if (fault === "unavailable") {
            (window.turnedAway ??= []).push(JSON.parse(options.body));
            return Response.json({detail: "Later."}, {status: 503, headers: {"Retry-After": "1"}});
        }
        const givenUp = new Promise(then => options?.signal?.addEventListener("abort", then));
        // A busy machine may need more than the few seconds that the phone waits for a verdict.
        if (path === "/api/motion") delete options.signal;
        const reply = await send(path, options);
        if (fault === "lost") throw new TypeError("The reply was lost.");
        if (fault !== "unanswered") return reply;
        await givenUp;
        throw new DOMException("The phone gave up.", "AbortError");
    };
}"""
TOO_SMALL = """() => [...document.querySelectorAll("body *")]
    .filter(e => e.checkVisibility() && (parseFloat(getComputedStyle(e).fontSize) < 22
        || e.matches("button, a, summary, select, input") && e.offsetHeight < 64
        || e.getBoundingClientRect().right > innerWidth))
    .map(e => e.outerHTML)"""


class Handset:
    def __init__(self, browser, server, *, sensor=True, script="", **options):
        defaults = {
            "base_url": server.url,
            "viewport": {"width": 320, "height": 568},
            "has_touch": True,
            "geolocation": HOME,
            "permissions": ["geolocation", "screen-wake-lock", *SENSORS],
        }
        self.context = browser.new_context(**defaults | options)
        self.context.add_init_script(FAST_FORWARD + STEP_BY_STEP + LISTEN + FAULTY_NETWORK + script)
        self.has_sensor, self.errors = sensor, []
        self._new_page()

    def _new_page(self):
        self.page = self.context.new_page()
        self.page.on("pageerror", lambda error: self.errors.append(error))
        self.devtools = self.context.new_cdp_session(self.page)
        override = {"enabled": True, "type": "accelerometer"}
        self.devtools.send(
            "Emulation.setSensorOverrideEnabled",
            override | {"metadata": {"available": self.has_sensor}},
        )
        if self.has_sensor:
            self._feel(0, 9.8, 0)

    def _feel(self, x, y, z):
        reading = {"type": "accelerometer", "reading": {"xyz": {"x": x, "y": y, "z": z}}}
        self.devtools.send("Emulation.setSensorOverrideReadings", reading)

    def pair(self, device):
        self.page.goto(f"/phone/#{device.pairing_url.partition('#')[2]}")
        self.says(f"{device.patient.name}\N{RIGHT SINGLE QUOTATION MARK}s phone")
        return self

    def close_and_open(self):
        self.page.close()
        self._new_page()
        self.page.goto("/phone/")

    def move(self, rows):
        """Play motion through the emulated sensor."""
        self.page.evaluate("beginSteps()")
        for row in rows:
            self._feel(*row[1:])
            self.page.evaluate("row => step(row)", row)
        self.page.evaluate("seconds => endSteps(seconds)", rows[-1][0])

    def fast_forward(self, rows):
        self.says("Watching for falls")
        self.page.evaluate("rows => fastForward(rows)", rows)

    @contextmanager
    def faulty(self, last_part_of_path, fault):
        """Meanwhile, such requests are "refused" or "unavailable", or go "unanswered" or "lost".

        The last two do arrive.
        """
        key = f"fault.{last_part_of_path}"
        self.page.evaluate("pair => sessionStorage.setItem(...pair)", [key, fault])
        yield
        self.page.evaluate("key => sessionStorage.removeItem(key)", key)

    def button(self, name):
        return self.page.get_by_role("button", name=name, exact=True)

    def tap(self, name):
        self.button(name).tap()

    def text(self, words):
        return self.page.get_by_text(words, exact=True).filter(visible=True)

    def says(self, words):
        expect(self.text(words)).to_be_visible()

    def mentions(self, words):
        expect(self.page.locator("main")).to_contain_text(words, use_inner_text=True)

    def until(self, check):
        """Like `eventually`, but the page's events and routes are served meanwhile."""
        return eventually(lambda: self.page.evaluate("true") and check())

    def alarm_is(self, on):
        self.until(lambda: self.page.evaluate("alarm") == {"sounding": on, "buzzing": on})

    def assert_usable(self):
        """Accessible, large enough, no wider than the screen, and with the number in view."""
        assert_accessible(self.page)
        assert self.page.evaluate(TOO_SMALL) == []
        expect(self.page.locator("footer")).to_be_in_viewport(ratio=0.99)
        expect(self.page.locator("footer")).to_contain_text("112", use_inner_text=True)
