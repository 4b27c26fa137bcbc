// Holds the one stream that a browser's tabs share: six of them would block every other request.
// It also keeps time for them, because browsers slow a hidden tab's timers but not a worker's.

const TOPICS = ["pulse", "alert", "hidden"];
// Two pulses have been missed.
const SILENT_MS = 9000;
const FIRST_RETRY_MS = 500;
const LONGEST_RETRY_MS = 5000;

/** Each tab's port, and whether that tab wants the stream. */
const tabs = new Map();
let source = null;
let isStreaming = false;
let heardAt = 0;
let retryAt = 0;
let failures = 0;

function tell(topic, data) {
  for (const port of tabs.keys()) port.postMessage({ topic, data, isStreaming });
}

function open() {
  source = new EventSource("/api/events");
  heardAt = performance.now();
  for (const topic of TOPICS) {
    source.addEventListener(topic, (event) => {
      [isStreaming, heardAt, failures] = [true, performance.now(), 0];
      tell(topic, JSON.parse(event.data));
    });
  }
  // An EventSource gives up for good on a 503 or a 401, so all retrying is done here.
  source.onerror = fail;
}

function close() {
  source?.close();
  [source, isStreaming] = [null, false];
}

function fail() {
  close();
  retryAt = performance.now() + Math.min(FIRST_RETRY_MS * 2 ** failures++, LONGEST_RETRY_MS);
  tell("tick");
}

function tick() {
  if (![...tabs.values()].includes(true)) close();
  else if (source && performance.now() - heardAt > SILENT_MS) fail();
  else if (!source && performance.now() >= retryAt) open();
  tell("tick");
}

function serve(port) {
  port.onmessage = ({ data: { wantsStream, isLeaving } }) => {
    if (isLeaving) return tabs.delete(port);
    tabs.set(port, wantsStream);
    tick();
  };
}

if ("onconnect" in self) self.onconnect = ({ ports }) => serve(ports[0]);
else serve(self);
setInterval(tick, 1000);
