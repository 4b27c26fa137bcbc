// The best fix at hand. Nothing ever waits for one.

import { serverNow } from "./server.js";

// How fast a fix goes stale: a rough new one beats an exact one from minutes ago.
const DRIFT_METRES_A_SECOND = 2;

let best = null;
let refused = false;
let watch = { effort: "off" };

/** {latitude, longitude, accuracy, occurred_at} as the API takes them, or null. */
export const bestFix = () => best;

export const isPositionRefused = () => refused;

/** "off", "rough" or "exact". GPS drains the battery, so "exact" is for emergencies. */
export function seekPosition(effort) {
  if (effort === watch.effort || !isSecureContext || !navigator.geolocation) return;
  if (watch.effort !== "off") navigator.geolocation.clearWatch(watch.id);
  watch = { effort };
  if (effort === "off") return;
  const options = { enableHighAccuracy: effort === "exact" };
  watch.id = navigator.geolocation.watchPosition(consider, noteRefusal, options);
}

function consider({ coords: { latitude, longitude, accuracy } }) {
  refused = false;
  const now = serverNow();
  const drift = best && (Math.abs(now - best.occurred_at) / 1000) * DRIFT_METRES_A_SECOND;
  if (!best || accuracy <= best.accuracy + drift) {
    best = { latitude, longitude, accuracy, occurred_at: now };
  }
}

function noteRefusal(error) {
  refused = error.code === error.PERMISSION_DENIED;
}
