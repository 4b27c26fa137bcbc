// What must reach the server. An item stays on the phone until its sender says that it is done.
// Items travel side by side, so one that fails holds up no other.

import { keepRunning } from "./schedule.js";
import { newId } from "./server.js";
import { readAll, write } from "./store.js";

// A key for each item, so that two tabs never overwrite each other's.
const PREFIX = "outbox.";
const RETRY_SECONDS = 2;

const senders = new Map();
const travelling = new Set();
const failed = new Set();

/** `sender(item)` resolves to true when the item needs no more tries. */
export function sendWith(type, sender) {
  senders.set(type, sender);
}

export function enqueue(type, fields = {}) {
  const item = { ...fields, type, id: newId() };
  write(PREFIX + item.id, item);
  send(item);
}

export function waiting(...types) {
  return readAll(PREFIX).filter((item) => types.includes(item.type));
}

export function withdraw(item) {
  failed.delete(item.id);
  write(PREFIX + item.id, null);
}

export const hasFailed = (item) => failed.has(item.id);

export function sendAll() {
  waiting(...senders.keys()).forEach(send);
}

export function startOutbox() {
  keepRunning(() => {
    sendAll();
    return RETRY_SECONDS;
  });
}

async function send(item) {
  if (travelling.has(item.id)) return;
  travelling.add(item.id);
  let done = false;
  try {
    done = await senders.get(item.type)(item);
  } finally {
    travelling.delete(item.id);
    if (done) withdraw(item);
    else failed.add(item.id);
  }
}
