// A browser may freeze a tab that is out of view, which then neither sounds nor updates.

import { clock, now } from "./clock.js";

// Ticks come every second, but only once a minute in a hidden tab whose feed worker has died.
const LONGEST_GAP_MS = 90_000;

const notice = document.getElementById("frozen");
let awakeAt = Date.now();

function tell() {
  notice.querySelector("time").textContent = clock(now());
  notice.hidden = false;
}

// Chromium spares a tab that holds a lock. Plain HTTP has none to give.
navigator.locks?.request("mas-desk", { mode: "shared" }, () => new Promise(() => {})).catch(() => {});

let wasLeft = false;
addEventListener("pagehide", () => (wasLeft = true));
addEventListener("pageshow", () => ([wasLeft, awakeAt] = [false, Date.now()]));
// A page that is kept for the Back button is frozen too, but nobody was relying on it.
document.addEventListener("resume", () => wasLeft || tell());
// Other browsers give no such event, and a computer that sleeps gives none.
document.addEventListener(
  "mas:tick",
  () => {
    if (Date.now() - awakeAt > LONGEST_GAP_MS) tell();
    awakeAt = Date.now();
  },
  { capture: true },
);
notice.querySelector("button").addEventListener("click", () => (notice.hidden = true));
if (document.wasDiscarded) tell();
