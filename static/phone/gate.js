// A cheap first look at the motion, which picks the seconds that are worth sending to the server:
// a blow after which the phone has turned, or a hard one after which it lies still.
// This is `candidates` of detection/detectors/mas_features.py with each limit a little wider, so
// whatever the detector would look at is sent, at any sensitivity.
// Samples are rows of [t, ax, ay, az, ...] in seconds and m/s². Spans are seconds from the blow.

export const G = 9.80665;

const BLOW_G = 1.34;
const HARD_BLOW_G = 1.88;
const TURN_DEGREES = 29;
const STILL_G = 0.085;
const SETTLED_G = 0.36;
// With nothing after it: the fall may have stopped the sensor.
const LAST_BLOW_G = 2.5;
// A blow is the highest reading within this many seconds.
const BLOW_SECONDS = 0.59;
// Knees, hips and shoulders land one after another, and one window holds them all.
const SAME_WINDOW_SECONDS = 1;

const BEFORE = [[-3.2, -1.8], [-1.8, -0.6]];
const AFTER = [[0.4, 1.6], [1.6, 3]];
// What the server's detector needs around an impact.
const WINDOW = [-6, 4];

export const gForce = ([, x, y, z]) => Math.hypot(x, y, z) / G;

export class Gate {
  #samples = [];
  #jolts = [];
  #sentAt = -Infinity;

  /** Take the next sample. Returns the windows that it completes, as {at, samples}. */
  push(sample) {
    const [now] = sample;
    this.#samples.push(sample);
    if (gForce(sample) >= BLOW_G) this.#jolts.push(sample);
    const windows = this.#judge((at) => now >= at + WINDOW[1]);
    while (this.#samples[0][0] < now - WINDOW[1] + WINDOW[0] - 1) this.#samples.shift();
    return windows;
  }

  /** The sensor has stopped, perhaps in the fall itself: judge what there is. */
  flush() {
    const windows = this.#judge(() => true);
    this.#samples = [];
    this.#sentAt = -Infinity;
    return windows;
  }

  #judge(isDue) {
    const windows = [];
    while (this.#jolts.length && isDue(this.#jolts[0][0])) {
      const jolt = this.#jolts.shift();
      const [at, force] = [jolt[0], gForce(jolt)];
      if (Math.abs(at - this.#sentAt) <= SAME_WINDOW_SECONDS) continue;
      const during = ([from, to]) => this.#samples.filter(([t]) => t >= at + from && t <= at + to);
      if (during([-BLOW_SECONDS, BLOW_SECONDS]).some((other) => gForce(other) > force)) continue;
      const [before, after] = [BEFORE, AFTER].map((spans) =>
        spans.map(during).filter((samples) => samples.length),
      );
      if (!looksLikeFall(force, before, after)) continue;
      this.#sentAt = at;
      windows.push({ at, samples: during(WINDOW) });
    }
    return windows;
  }
}

function looksLikeFall(force, before, after) {
  if (!after.length) return force >= LAST_BLOW_G;
  if (force >= HARD_BLOW_G && after.some((span) => unrest(span) < STILL_G)) return true;
  const settled = after.filter((span) => unrest(span) < SETTLED_G);
  return before.some((was) => settled.some((is) => degreesBetween(was, is) >= TURN_DEGREES));
}

const mean = (samples, of) => samples.reduce((sum, sample) => sum + of(sample), 0) / samples.length;

/** How far the force is from gravity's alone, in g. */
const unrest = (samples) => mean(samples, (sample) => Math.abs(gForce(sample) - 1));

function degreesBetween(...spans) {
  const [a, b] = spans.map((span) => [1, 2, 3].map((axis) => mean(span, (row) => row[axis])));
  const dot = a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
  return (Math.acos(Math.max(-1, dot / Math.hypot(...a) / Math.hypot(...b))) * 180) / Math.PI;
}
