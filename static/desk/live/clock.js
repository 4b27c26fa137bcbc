// The server's time, whatever this computer's clock says.

import { gettext, ngettext } from "../../shared/words.js";

const { content, dataset } = document.querySelector("meta[name=server-time]");
const timeOfDay = new Intl.DateTimeFormat("en-GB", { timeStyle: "medium", timeZone: dataset.zone });
let offset = 0;

export function setTime(serverTime) {
  offset = Date.parse(serverTime) - Date.now();
}

export function now() {
  return Date.now() + offset;
}

/** As 06:46:01, in the server's zone, and in every language as the server writes it. */
export function clock(moment) {
  return timeOfDay.format(moment);
}

/** The same form as `duration` in desk/templatetags/presenters.py. */
export function duration(milliseconds) {
  const seconds = Math.max(Math.floor(milliseconds / 1000), 0);
  const [minutes, hours] = [Math.floor(seconds / 60), Math.floor(seconds / 3600)];
  const rest = (count) => String(count % 60).padStart(2, "0");
  const days = Math.floor(hours / 24);
  if (hours >= 48) return ngettext("%(days)s day", "%(days)s days", days, { days });
  if (hours) return gettext("%(hours)s h %(minutes)s min", { hours, minutes: rest(minutes) });
  if (minutes) return gettext("%(minutes)s min %(seconds)s s", { minutes, seconds: rest(seconds) });
  return gettext("%(seconds)s s", { seconds });
}

export function runTimers() {
  for (const timer of document.querySelectorAll("time[data-timer]")) {
    const text = duration(now() - Date.parse(timer.dateTime));
    if (timer.textContent !== text) timer.textContent = text;
  }
}

setTime(content);
