// The server's time, whatever this computer's clock says.

const { content, dataset } = document.querySelector("meta[name=server-time]");
const timeOfDay = new Intl.DateTimeFormat("en-GB", { timeStyle: "medium", timeZone: dataset.zone });
let offset = 0;

export function setTime(serverTime) {
  offset = Date.parse(serverTime) - Date.now();
}

export function now() {
  return Date.now() + offset;
}

/** As 06:46:01, in the server's zone. */
export function clock(moment) {
  return timeOfDay.format(moment);
}

/** The same form as `duration` in desk/templatetags/presenters.py. */
export function duration(milliseconds) {
  const seconds = Math.max(Math.floor(milliseconds / 1000), 0);
  const [minutes, hours] = [Math.floor(seconds / 60), Math.floor(seconds / 3600)];
  const rest = (count) => String(count % 60).padStart(2, "0");
  if (hours >= 48) return `${Math.floor(hours / 24)} days`;
  if (hours) return `${hours} h ${rest(minutes)} min`;
  return minutes ? `${minutes} min ${rest(seconds)} s` : `${seconds} s`;
}

export function runTimers() {
  for (const timer of document.querySelectorAll("time[data-timer]")) {
    const text = duration(now() - Date.parse(timer.dateTime));
    if (timer.textContent !== text) timer.textContent = text;
  }
}

setTime(content);
