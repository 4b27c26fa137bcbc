// The bar on every staff page: what is sounding, and whether the page can be trusted.

import { isBlocked, onBlockedChange, play, unblock } from "../../shared/sound.js";
import { calling } from "./alerts.js";
import { clock, duration } from "./clock.js";
import { MUTE_MINUTES, mute, muteLeft, soundFor, unmute } from "./siren.js";
import { trouble } from "./sync.js";

const part = (id) => document.getElementById(id);
let pageTitle = document.title;
const LEVELS = [
  { priority: "high", tone: "alarm", one: "alarm needs", many: "alarms need" },
  { priority: "medium", tone: "warning", one: "device warning needs", many: "device warnings need" },
  { priority: "low", tone: "neutral", one: "test alert needs", many: "test alerts need" },
];
const TROUBLES = {
  incomplete: "Connection lost while this page was loading, so it will not update. Reload it.",
  lost: "Connection lost. New alerts will not show or sound here until it is back. Trying again…",
  database: "Connection lost: MAS cannot use its database. New calls for help are not arriving here. MAS keeps each call and pages about it. Tell whoever runs MAS now.",
  "logged-out": "Connection lost: you are logged out. New alerts will not show or sound here. ",
};

/** What main.js has learnt. */
export const link = { updatedAt: null, isStreaming: false, cannotStore: false, faults: [], isOverflowing: false };

export function showBar() {
  const waiting = calling();
  const problem = trouble();
  const faults = [problem, ...link.faults].filter(Boolean);
  // Behind a kept call there is someone who waits for help.
  const causes = [...waiting, ...faults.map((key) => ({ key, priority: key.startsWith("kept-") ? "high" : "medium" }))];
  soundFor(causes);
  const headline = showAlarms(waiting);
  showConnection(problem);
  showSound(causes.some(({ priority }) => priority !== "low"));
  const fault = problem ? "◆ Connection lost" : link.cannotStore && "◆ Calls are not arriving";
  const title = [fault, headline, pageTitle].filter(Boolean).join(" · ");
  if (document.title !== title) document.title = title;
}

export function setPageTitle(title) {
  pageTitle = title;
  showBar();
}

function showAlarms(waiting) {
  const level = LEVELS.find(({ priority }) => waiting.some((alert) => alert.priority === priority));
  const alike = waiting.filter(({ priority }) => priority === level.priority);
  const count = link.isOverflowing ? `${alike.length} or more` : alike.length;
  const headline = level ? `${count} ${alike.length === 1 ? level.one : level.many} an answer` : "";
  write(part("alarm-text"), headline);
  part("bar").className = `bar ${level?.tone ?? "quiet"}`;
  const target = alike.length === 1 ? `/alerts/${alike[0].id}/` : "/";
  part("alarm-link").href = target;
  part("alarm-link").hidden = !level || ["/", "/wall/", target].includes(location.pathname);
  write(part("alarm-link"), target === "/" ? "Go to the desk" : "Show it");
  return headline;
}

function showConnection(problem) {
  const state = problem ?? (link.updatedAt ? (link.isStreaming ? "live" : "polling") : "connecting");
  const words = { connecting: "Connecting…", live: "Live", polling: "Checking every few seconds" }[state] ?? "Not live";
  write(part("connection"), link.updatedAt ? `${words} · updated ${clock(link.updatedAt)}` : words);
  if (part("status").dataset.connection === state) return;
  part("status").dataset.connection = state;
  part("lost").replaceChildren(...(problem ? [describe(problem)] : []));
}

function describe(problem) {
  const banner = Object.assign(document.createElement("p"), { className: "broken warning", textContent: TROUBLES[problem] });
  if (problem === "logged-out") {
    const href = `/login/?${new URLSearchParams({ next: location.pathname })}`;
    banner.append(Object.assign(document.createElement("a"), { href, textContent: "Log in again" }));
  }
  return banner;
}

function showSound(isRepeating) {
  part("sound-off").hidden = part("sound-on").hidden = !isBlocked();
  part("sound-test").hidden = isBlocked() || isRepeating;
  part("mute").hidden = isBlocked() || !isRepeating;
  write(part("mute"), muteLeft() ? `Muted for ${duration(muteLeft())}: unmute` : `Mute for ${MUTE_MINUTES} min`);
}

// A screen reader announces every write, even of the same words.
function write(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

part("mute").addEventListener("click", () => {
  if (muteLeft()) unmute();
  else mute();
  showBar();
});
part("sound-on").addEventListener("click", () => unblock().then(() => play("low")));
part("sound-test").addEventListener("click", () => play("high"));
onBlockedChange(showBar);
