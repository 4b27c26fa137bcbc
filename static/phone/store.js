// What the phone remembers across reloads. Every read goes to storage, so all tabs agree.

const PREFIX = "mas.phone.";
// What storage refused, because it is full or switched off. It lasts as long as the page.
const unsaved = new Map();
const listeners = [];

export function read(key) {
  if (unsaved.has(key)) return unsaved.get(key);
  try {
    return JSON.parse(localStorage.getItem(PREFIX + key));
  } catch {
    return null;
  }
}

/** Keep a value, or with `null` forget it. */
export function write(key, value) {
  try {
    if (value === null) localStorage.removeItem(PREFIX + key);
    else localStorage.setItem(PREFIX + key, JSON.stringify(value));
    unsaved.delete(key);
  } catch {
    unsaved.set(key, value);
  }
  for (const listener of listeners) queueMicrotask(listener);
}

/** The values whose keys start with `prefix`. */
export function readAll(prefix) {
  const keys = new Set([...savedKeys(), ...unsaved.keys()]);
  return [...keys].filter((key) => key.startsWith(prefix)).map(read).filter(Boolean);
}

export const isForgetful = () => [...unsaved.values()].some(Boolean);

export function onChange(listener) {
  listeners.push(listener);
}

function savedKeys() {
  try {
    const ours = Object.keys(localStorage).filter((key) => key.startsWith(PREFIX));
    return ours.map((key) => key.slice(PREFIX.length));
  } catch {
    return [];
  }
}
