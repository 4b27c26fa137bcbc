// The wall's clock, which also shows from across the room that the page is alive.

import { clock, now } from "./live/clock.js";

document.body.addEventListener("mas:tick", () => {
  document.getElementById("wall-clock").textContent = clock(now());
});

// The browser gives the lock up whenever the page is hidden. Plain HTTP has none to give.
function keepScreenOn() {
  if (!document.hidden) navigator.wakeLock?.request().catch(() => {});
}
document.addEventListener("visibilitychange", keepScreenOn);
keepScreenOn();
