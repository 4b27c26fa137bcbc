// Requests to MAS, and what their replies say of the connection, the token and the time.

import { read, write } from "./store.js";

const PATIENCE_SECONDS = 15;
// The Date header has whole seconds, and a reply takes a while to arrive.
const CLOCK_SLACK_MS = 3000;

let reachable = true;

export const isReachable = () => reachable && navigator.onLine;

/** Now by the server's clock, in ms. A phone's own clock may be hours out. */
export const serverNow = () => Date.now() + (read("clock-offset") ?? 0);

// crypto.randomUUID needs HTTPS, and the help button must work without it.
export const newId = () => crypto.getRandomValues(new Uint32Array(4)).join("-");

export const get = (path) => asDevice(path, {});

export function post(path, fields = {}, seconds = PATIENCE_SECONDS) {
  const headers = { "Content-Type": "application/json" };
  return asDevice(path, { method: "POST", headers, body: JSON.stringify(fields), seconds });
}

/** Resolves to {ok, status, body}, with status 0 if MAS did not answer. It never rejects. */
export async function request(path, { seconds = PATIENCE_SECONDS, ...options }) {
  const patience = new AbortController();
  const timer = setTimeout(() => patience.abort(), seconds * 1000);
  try {
    const response = await fetch(path, {
      ...options,
      credentials: "omit",
      cache: "no-store",
      redirect: "error",
      signal: patience.signal,
    });
    // MAS always answers in JSON. A Wi-Fi login page that answers 200 must not pass for it.
    const body = await response.json();
    reachable = response.status < 500;
    if (response.ok) setClock(Date.parse(response.headers.get("Date")));
    return { ok: response.ok, status: response.status, body };
  } catch {
    reachable = false;
    return { ok: false, status: 0 };
  } finally {
    clearTimeout(timer);
  }
}

async function asDevice(path, options) {
  const token = read("token");
  if (!token) return { ok: false, status: 401 };
  const headers = { ...options.headers, Authorization: `Bearer ${token}` };
  const reply = await request(path, { ...options, headers });
  // A refused token is kept and tried again: the server may be in the middle of a restore.
  if (token === read("token") && (reply.ok || reply.status === 401)) {
    write("revoked", reply.ok ? null : true);
  }
  return reply;
}

function setClock(serverTime) {
  const isOut = Math.abs(serverTime - serverNow()) > CLOCK_SLACK_MS;
  if (isOut) write("clock-offset", serverTime - Date.now());
}
