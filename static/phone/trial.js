// The test button. A test is tried once and never queued: it shows whether a call gets through now.

import { play, unblock } from "../shared/sound.js";
import { newEvent } from "./report.js";
import { post } from "./server.js";

const SHOW_RESULT_MS = 60_000;

let state = null;
let timer;

/** "sending", "passed", "failed" or null. */
export const trialState = () => state;

export async function sendTest() {
  if (state === "sending") return;
  state = "sending";
  clearTimeout(timer);
  unblock().then(() => play("high"));
  const reply = await post("/api/alerts", { ...newEvent(), kind: "test" });
  state = reply.ok ? "passed" : "failed";
  timer = setTimeout(() => (state = null), SHOW_RESULT_MS);
}
