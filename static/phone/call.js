// A call for help: sending it, following what the desk does, and saying "I am all right".

import { enqueue, hasFailed, sendAll, sendWith, waiting, withdraw } from "./outbox.js";
import { wearer } from "./pairing.js";
import { bestFix } from "./position.js";
import { newEvent } from "./report.js";
import { keepRunning } from "./schedule.js";
import { get, post, serverNow } from "./server.js";
import { read, write } from "./store.js";

const POLL_SECONDS = 2;
const SAME_CALL_MS = 10_000;
const SHOW_CLOSED_MS = 10 * 60_000;
// The items in the outbox that ask for help, and those that say that none is needed.
// In each, the last two come from a self-check.
const CALLS = ["alert", "needs-help", "no-answer"];
const REASSURANCES = ["cancel", "all-right", "dismissal"];

let sentFix = null;
let poll;

const unsent = () => waiting(...CALLS);

/** The alert that is being followed: {id, status, help, responder, isAsWell, allRight, heardAt}, or null. */
const followed = () => read("alert");

function openAlert() {
  const alert = followed();
  return alert?.status === "finished" ? null : alert;
}

export const isCallOpen = () => Boolean(unsent().length || openAlert());

/** A fire or the like is part of the call, so the usual advice to stay put could kill. */
export function isInDanger() {
  return Boolean(followed()?.danger) && followed().status !== "finished";
}

/** Where the call stands, or null if there is none to speak of. */
export function callState() {
  if (unsent().length) return unsent().every(hasFailed) ? "unsent" : "sending";
  const alert = followed();
  if (!alert) return null;
  if (alert.status === "finished") {
    return Date.now() - alert.heardAt < SHOW_CLOSED_MS ? "closed" : null;
  }
  if (alert.help === "en_route" && alert.responder === "arrived") return "company_and_help";
  if (alert.help === "en_route" && alert.responder === "going" && alert.isAsWell) return "both_coming";
  if (alert.help === "en_route" || alert.help === "arrived") return alert.help;
  if (alert.responder) return `responder_${alert.responder}`;
  return alert.status === "processed" ? "responding" : "received";
}

/** Whether the wearer has said "I am all right" of the open call: "sending", "told" or null. */
export function allRightState() {
  if (waiting("cancel").length) return "sending";
  return !unsent().length && openAlert()?.allRight ? "told" : null;
}

export function pressForHelp() {
  // A flurry of presses is one call. A later press is a new one, even if the first seems unsent:
  // only its reply may have been lost, and the server would take this one for a retry.
  const isJustNow = ({ occurred_at: at }) => Math.abs(serverNow() - at) < SAME_CALL_MS;
  const isRepeat = waiting("alert").some(({ fields }) => fields.kind === "sos" && isJustNow(fields));
  if (!isRepeat) return askForHelp("alert", { fields: { ...newEvent(), kind: "sos" } });
  waiting(...REASSURANCES).forEach(withdraw);
  sendAll();
}

/** Queue one of CALLS. It overrules an "I am all right" that has not left yet. */
export function askForHelp(type, item) {
  waiting(...REASSURANCES).forEach(withdraw);
  enqueue(type, item);
}

export function sayAllRight() {
  if (!waiting("cancel").length) enqueue("cancel");
}

/** One try at raising an alert. No refusal is final: only the server's receipt ends a call. */
export async function raise(fields) {
  const reply = await post("/api/alerts", fields);
  const received = reply.ok && Number.isInteger(reply.body?.id);
  if (received) follow(reply.body);
  return received;
}

/** Show this alert from now on. */
export function follow(alert, { allRight = false } = {}) {
  sentFix = null;
  remember(alert, allRight);
  poll?.();
}

export function startFollowing() {
  poll = keepRunning(async () => {
    const id = openAlert()?.id ?? alertFromElsewhere();
    if (id) await catchUp(id);
    return POLL_SECONDS;
  });
}

/** One that the server raised while the page was closed, or that came from another device. */
function alertFromElsewhere() {
  const id = wearer()?.alert_id;
  return id > (followed()?.id ?? 0) ? id : null;
}

async function catchUp(id) {
  const [fix, before] = [bestFix(), followed()?.id];
  const path = `/api/alerts/${id}`;
  const reply = await (fix && fix !== sentFix ? post(`${path}/location`, fix) : get(path));
  if (followed()?.id !== before) return;
  if (reply.ok) {
    sentFix = fix;
    remember(reply.body, before === id && followed().allRight);
  } else if (reply.status === 404) {
    write("alert", null);
  }
}

function remember({ id, status, dispatch, responder, danger }, allRight) {
  write("alert", { id, status, help: dispatch?.state, responder: responder?.state, isAsWell: responder?.as_well, danger, allRight, heardAt: Date.now() });
}

sendWith("alert", (item) => raise(item.fields));

sendWith("cancel", async () => {
  // The call goes first. The wearer may be confused, so it is for staff to end it.
  if (unsent().length) return false;
  const alert = openAlert();
  if (!alert) return true;
  const reply = await post(`/api/alerts/${alert.id}/cancel`);
  const stillMeant = waiting("cancel").length > 0;
  if (reply.ok && stillMeant) remember(reply.body, true);
  return reply.ok || reply.status === 404;
});
