// A cheap first look at the motion, which picks the seconds that are worth sending to the server:
// a blow after which the phone has turned, or a hard one after which it lies still.
// Samples are rows of [t, ax, ay, az, ...] in seconds and m/s². Spans are seconds from the blow.

export const G = 9.80665;

const BLOW_G = 1.5;
const HARD_BLOW_G = 3;
const TURN_DEGREES = 40;
const STILL_G = 0.1;
const SETTLED_G = 0.35;
// Knees, hips and shoulders land one after another, and the hardest stands for them all.
const SAME_BLOW_SECONDS = 1;

const BEFORE = [[-3.5, -2], [-2, -0.8]];
const AFTER = [[0.5, 2], [2, 4]];
// What the server's detector needs around an impact.
const WINDOW = [-6, 4];

export const gForce = ([, x, y, z]) => Math.hypot(x, y, z) / G;

export class Gate {
  #samples = [];
  #blows = [];

  /** Take the next sample. Returns the windows that it completes, as {at, samples}. */
  push(sample) {
    const [now] = sample;
    this.#samples.push(sample);
    this.#noteBlow(now, gForce(sample));
    const windows = this.#judge((blow) => now >= blow.at + WINDOW[1]);
    while (this.#samples[0][0] < now - WINDOW[1] + WINDOW[0] - 1) this.#samples.shift();
    return windows;
  }

  /** The sensor has stopped, perhaps in the fall itself: judge what there is. */
  flush() {
    const windows = this.#judge(() => true);
    this.#samples = [];
    return windows;
  }

  #noteBlow(at, force) {
    if (force < BLOW_G) return;
    const last = this.#blows.at(-1);
    if (!last || at - last.at > SAME_BLOW_SECONDS) this.#blows.push({ at, force });
    else if (force > last.force) Object.assign(last, { at, force });
  }

  #judge(isDue) {
    const windows = [];
    while (this.#blows.length && isDue(this.#blows[0])) {
      const { at, force } = this.#blows.shift();
      const during = ([from, to]) => this.#samples.filter(([t]) => t >= at + from && t <= at + to);
      const [before, after] = [BEFORE, AFTER].map((spans) =>
        spans.map(during).filter((samples) => samples.length),
      );
      if (looksLikeFall(force, before, after)) windows.push({ at, samples: during(WINDOW) });
    }
    return windows;
  }
}

function looksLikeFall(force, before, after) {
  if (force >= HARD_BLOW_G && (!after.length || after.some((span) => unrest(span) < STILL_G))) {
    return true;
  }
  const settled = after.filter((span) => unrest(span) < SETTLED_G);
  return before.some((was) => settled.some((is) => degreesBetween(was, is) >= TURN_DEGREES));
}

const mean = (samples, of) => samples.reduce((sum, sample) => sum + of(sample), 0) / samples.length;

/** How much the force varies, in g. A sensor that reads gravity a little wrong still gives 0. */
function unrest(samples) {
  const usual = mean(samples, gForce);
  return mean(samples, (sample) => Math.abs(gForce(sample) - usual));
}

function degreesBetween(...spans) {
  const [a, b] = spans.map((span) => [1, 2, 3].map((axis) => mean(span, (row) => row[axis])));
  const dot = a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
  return (Math.acos(Math.max(-1, dot / Math.hypot(...a) / Math.hypot(...b))) * 180) / Math.PI;
}
