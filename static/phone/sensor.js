// The motion sensor, as rows of [t, ax, ay, az] or, with a gyroscope, [..., gx, gy, gz].

const SILENCE_MS = 2000;
const RADIANS = Math.PI / 180;

const listeners = [];
let permission = "granted";
let listeningSince = performance.now();
let lastSampleAt = null;

export function onSample(listener) {
  listeners.push(listener);
}

/** "watching" only while samples really arrive. Any other state is the reason why not. */
export function sensorState() {
  if (!isSecureContext) return "insecure";
  if (document.hidden) return "hidden";
  const now = performance.now();
  if (lastSampleAt !== null && now - lastSampleAt < SILENCE_MS) return "watching";
  if (permission === "prompt") return "needs-tap";
  if (permission === "denied") return "refused";
  if (now - listeningSince < SILENCE_MS) return "starting";
  return lastSampleAt === null ? "missing" : "stopped";
}

/** Safari grants this only during a tap. Other browsers need none, or lack the function. */
export async function askForSensor() {
  try {
    permission = (await window.DeviceMotionEvent?.requestPermission?.()) ?? "granted";
  } catch {
    permission = "prompt";
  }
  listen();
}

export function startSensor() {
  listen();
  askForSensor();
  document.addEventListener("visibilitychange", () => (listeningSince = performance.now()));
}

function listen() {
  listeningSince = performance.now();
  // Added afresh, because a listener from before the permission was given may stay silent.
  removeEventListener("devicemotion", take);
  addEventListener("devicemotion", take);
}

function take({ timeStamp, accelerationIncludingGravity: force, rotationRate: spin }) {
  const acceleration = [force?.x, force?.y, force?.z];
  // A device with no sensor sends one event full of nulls.
  if (!acceleration.every(Number.isFinite)) return;
  const degrees = [spin?.alpha, spin?.beta, spin?.gamma];
  const rotation = degrees.every(Number.isFinite) ? degrees.map((rate) => rate * RADIANS) : [];
  const sample = [timeStamp / 1000, ...acceleration, ...rotation].map((n) => +n.toFixed(3));
  lastSampleAt = performance.now();
  for (const listener of listeners) listener(sample);
}
