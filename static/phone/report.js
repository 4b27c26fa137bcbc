// What a message says about the phone itself.

import { wearer } from "./pairing.js";
import { bestFix } from "./position.js";
import { newId, serverNow } from "./server.js";

const FRESH_FIX_MS = 60_000;

let battery;
navigator.getBattery?.().then((found) => (battery = found), () => {});

export const batteryPercent = () => battery && Math.round(battery.level * 100);

/** The fields of something that has just happened. Every retry must repeat them unchanged. */
export function newEvent() {
  const now = serverNow();
  const fix = bestFix();
  // A fix in a message passes for as new as the message. An older one follows with its own time.
  const isFresh = fix && now - fix.occurred_at < FRESH_FIX_MS;
  // The phone may be someone else's by the time that this is sent.
  const whose = { patient_id: wearer()?.patient_id };
  return { ...(isFresh && fix), ...whose, battery: batteryPercent(), event_id: newId(), occurred_at: now };
}
