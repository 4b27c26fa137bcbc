// Which sound plays, and the mute, which a browser's tabs share.

import { play, repeat } from "../../shared/sound.js";
import { now } from "./clock.js";

export const MUTE_MINUTES = 2;
const MUTE = "mas-mute";

let causes = [];

/** Sound for these causes, each with a `key` and a `priority`. Only the most urgent is heard. */
export function soundFor(current) {
  const known = new Set(causes.map(({ key }) => key));
  const fresh = current.filter(({ key }) => !known.has(key));
  causes = current;
  const muted = storedMute();
  if (muted && fresh.some(({ key }) => !muted.keys.includes(key))) unmute();

  const loudest = ["high", "care", "medium"].find((level) => causes.some(({ priority }) => priority === level));
  repeat(loudest && !muteLeft() ? loudest : null);
  if (!loudest && fresh.length) play("low");
}

export function mute() {
  const until = now() + MUTE_MINUTES * 60_000;
  localStorage.setItem(MUTE, JSON.stringify({ until, keys: causes.map(({ key }) => key) }));
}

export function unmute() {
  localStorage.removeItem(MUTE);
}

/** In milliseconds. */
export function muteLeft() {
  const left = (storedMute()?.until ?? 0) - now();
  // More than a whole mute means that the server's clock was set back.
  return left > (MUTE_MINUTES + 0.1) * 60_000 ? 0 : Math.max(left, 0);
}

function storedMute() {
  try {
    return JSON.parse(localStorage.getItem(MUTE));
  } catch {
    // A browser that refuses storage goes without the mute, and never without the alarm.
    return null;
  }
}
