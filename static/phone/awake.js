// Keeps the screen on, because the sensor stops when it goes off.

import { isPaired } from "./pairing.js";
import { keepRunning } from "./schedule.js";

let lock = null;
let refused = false;

export const mayFallAsleep = () => refused;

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
