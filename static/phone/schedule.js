// Work that repeats.

const TICK_MS = 250;

/**
 * Run `job` now and for ever, never twice at once. It returns the seconds until its next run.
 * The function that comes back runs it early, as does a return of the network or of the page.
 */
export function keepRunning(job) {
  let timer;
  let running = false;
  let wantedAgain = false;

  async function run() {
    wantedAgain = running;
    if (running) return;
    running = true;
    clearTimeout(timer);
    let seconds = 1;
    try {
      seconds = await job();
    } finally {
      running = false;
      timer = setTimeout(run, wantedAgain ? 0 : seconds * 1000);
    }
  }

  addEventListener("online", run);
  document.addEventListener("visibilitychange", run);
  run();
  return run;
}

/** For what follows the clock: a countdown, a sensor that has gone quiet. */
export function onTick(listener) {
  setInterval(listener, TICK_MS);
}
