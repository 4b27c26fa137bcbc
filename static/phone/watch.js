// Watching for falls, and telling the desk so for only as long as it is true.

import { Gate } from "./gate.js";
import { isPaired, pairingState, wearer } from "./pairing.js";
import { bestFix } from "./position.js";
import { batteryPercent } from "./report.js";
import { keepRunning, onTick } from "./schedule.js";
import { suspectFall } from "./selfcheck.js";
import { onSample, sensorState } from "./sensor.js";
import { post } from "./server.js";

const LONGEST_HEARTBEAT_SECONDS = 60;
const RETRY_SECONDS = 10;

/** "watching", or the reason why not. */
export const watchState = () => (isPaired() ? sensorState() : pairingState());

export function startWatching() {
  const gate = new Gate();
  const report = (windows) => windows.filter(isPaired).forEach(suspectFall);
  // The fall itself may switch the screen off, and the sensor with it.
  const flushIfStopped = () => sensorState() === "watching" || report(gate.flush());
  onSample((sample) => report(gate.push(sample)));
  onTick(flushIfStopped);
  document.addEventListener("visibilitychange", flushIfStopped);
  keepRunning(beat);
}

async function beat() {
  if (watchState() !== "watching") return 0.5;
  const reply = await post("/api/heartbeat", { ...bestFix(), battery: batteryPercent() });
  const longest = reply.ok ? LONGEST_HEARTBEAT_SECONDS : RETRY_SECONDS;
  return Math.min(longest, (wearer()?.check_in_seconds ?? Infinity) / 2);
}
