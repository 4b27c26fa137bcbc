// "Are you all right?" The server decides whether to ask and holds the deadline. When it cannot
// be reached, the phone does both. Each step is stored, so a reload carries on where it was.

import { askForHelp, follow, raise } from "./call.js";
import { enqueue, sendWith, waiting, withdraw } from "./outbox.js";
import { wearer } from "./pairing.js";
import { newEvent } from "./report.js";
import { onTick } from "./schedule.js";
import { get, post } from "./server.js";
import { read, write } from "./store.js";

const VERDICT_SECONDS = 5;
// Long after its deadline, a check that the phone never heard of is beyond answering.
const DISMISSAL_MS = 60_000;

/** {event, seconds, deadline} with the server's `checkId`, or else the `samples` it never judged. */
const question = () => read("question");

/** Whole seconds left to answer in, or null when nothing is being asked. */
export function secondsLeft() {
  const asked = question();
  return asked && Math.max(0, Math.ceil((asked.deadline - Date.now()) / 1000));
}

/** The wearer's answer was "all right", and the server, which is counting down, lacks it. */
export const isAnswerUnsent = () => waiting("all-right").length > 0;

export function suspectFall({ samples }) {
  if (question()) return;
  // An earlier blow's dismissal would find this blow's check open, and answer it.
  waiting("dismissal").forEach(withdraw);
  enqueue("motion", { event: newEvent(), samples });
}

export function answer(ok) {
  const asked = question();
  if (!asked) return;
  const { event, checkId, samples } = asked;
  if (!ok) callForHelp("needs-help", asked);
  else if (checkId) enqueue("all-right", { checkId });
  else enqueue("dismissal", { event, samples, until: asked.deadline + DISMISSAL_MS });
  write("question", null);
}

export function startCountdown() {
  onTick(() => {
    const asked = question();
    if (!asked) return;
    // A clock that is set back must not put off the call.
    const latest = Date.now() + asked.seconds * 1000;
    const seconds = Math.min(asked.seconds, secondsLeft());
    if (asked.deadline > latest) write("question", { ...asked, deadline: latest });
    else if (seconds < asked.seconds) write("question", { ...asked, seconds });
    if (seconds > 0) return;
    callForHelp("no-answer", asked);
    write("question", null);
  });
}

function ask(about, seconds) {
  const asked = question();
  // One question serves for two blows, but the server's check must be the one that is answered.
  if (asked && (asked.checkId || !about.checkId)) return;
  const deadline = Math.min(Date.now() + seconds * 1000, asked?.deadline ?? Infinity);
  write("question", { ...about, seconds, deadline });
}

function callForHelp(type, { event, checkId }) {
  const fields = { ...event, kind: "fall" };
  askForHelp(checkId ? type : "alert", { fields, checkId });
}

// Given no verdict, this page asks the wearer itself, so a server in trouble need not call for help.
const sendMotion = ({ event, samples }) =>
  post("/api/motion", { ...event, samples, asks_wearer: true }, VERDICT_SECONDS);

const sendAnswer = (checkId, ok) => post(`/api/checks/${checkId}/answer`, { ok });

async function sendAllRight({ checkId }) {
  const reply = await sendAnswer(checkId, true);
  // The answer came too late to prevent an alert, and the desk has been told of it.
  if (reply.ok && reply.body.alert) follow(reply.body.alert, { allRight: true });
  return reply.ok || reply.status === 404;
}

/** Follow the alert that a check has raised. If it is not going to raise one, the phone does. */
function followCheck({ ok, body }, fields) {
  if (ok && body.state === "open") return false;
  if (!ok || !body.alert) return raise(fields);
  follow(body.alert);
  return true;
}

sendWith("motion", async ({ event, samples }) => {
  const reply = await sendMotion({ event, samples });
  const check = reply.body?.check;
  if (reply.status !== 200) ask({ event, samples }, wearer().grace_seconds);
  else if (check?.state === "open") ask({ event, checkId: check.id }, check.seconds_left);
  return true;
});

sendWith("all-right", sendAllRight);

// Only the reply may have been lost, and then the server is counting down. A retry finds its check.
sendWith("dismissal", async (item) => {
  if (Date.now() > item.until) return true;
  const reply = await sendMotion(item);
  const stillMeant = waiting("dismissal").some(({ id }) => id === item.id);
  if (reply.body?.check && stillMeant) enqueue("all-right", { checkId: reply.body.check.id });
  return reply.ok || reply.status === 400;
});

sendWith("needs-help", async ({ checkId, fields }) =>
  followCheck(await sendAnswer(checkId, false), fields),
);

sendWith("no-answer", async ({ checkId, fields }) =>
  followCheck(await get(`/api/checks/${checkId}`), fields),
);
