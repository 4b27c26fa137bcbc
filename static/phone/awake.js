// Keeps the screen on, because the sensor stops when it goes off.

import { isPaired } from "./pairing.js";
import { keepRunning } from "./schedule.js";

let lock = null;
let refused = false;

export const mayFallAsleep = () => refused;

/** Before iOS 18.4, an app on the home screen is granted the lock, and the screen sleeps anyway. */
export function willFallAsleep() {
  if (!navigator.standalone) return false;
  const [, major, minor] = navigator.userAgent.match(/(?:iPhone OS|CPU OS|Version)[ /](\d+)[_.](\d+)/) ?? [];
  return !(major > 18 || (major >= 18 && minor >= 4));
}

export function stayAwake() {
  // The browser takes the lock back whenever the page is hidden, or to save the battery.
  keepRunning(async () => {
    if (!isPaired()) {
      await lock?.release();
    } else if (!document.hidden && (!lock || lock.released)) {
      lock = await navigator.wakeLock?.request("screen").catch(() => null);
      refused = !lock;
    }
    return 1;
  });
}
