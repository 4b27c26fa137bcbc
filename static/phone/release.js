// Installs the service worker, and moves the page on to a new release when that does no harm.

import { keepRunning } from "./schedule.js";

const CHECK_SECONDS = 3600;

let outdated = false;

export const isOutdated = () => outdated;

/** A reload turns sound off until the next tap, so a page that is in use is never reloaded. */
export function followReleases({ isBusy }) {
  const workers = navigator.serviceWorker;
  if (!workers) return;
  let hasWorker = Boolean(workers.controller);
  workers.addEventListener("controllerchange", () => {
    outdated = hasWorker;
    hasWorker = true;
  });
  keepRunning(async () => {
    if (outdated && document.hidden && !isBusy()) location.reload();
    try {
      await (await workers.register("/phone/worker.js")).update();
    } catch {
      // Offline. The release at hand keeps working, and the next run tries again.
    }
    return CHECK_SECONDS;
  });
}
