// This tab's end of the feed.

const SCRIPT = new URL("feed-worker.js", import.meta.url);
const WORKER_SILENT_MS = 3000;

/** Calls `hear({topic, data, isStreaming})` for each event, and with a "tick" every second. */
export function connect(hear) {
  const isShared = "SharedWorker" in window;
  let port;
  let heardAt = performance.now();

  function join() {
    port = isShared ? new SharedWorker(SCRIPT).port : (port ?? new Worker(SCRIPT));
    port.onmessage = ({ data }) => {
      heardAt = performance.now();
      hear(data);
    };
    ask();
  }

  // Where tabs cannot share a stream, only the one in view has one. The others poll.
  function ask() {
    port.postMessage({ wantsStream: isShared || !document.hidden });
  }

  join();
  document.addEventListener("visibilitychange", ask);
  addEventListener("pagehide", () => port.postMessage({ isLeaving: true }));
  addEventListener("pageshow", ({ persisted }) => persisted && join());
  // A worker that has died, or never started, must not take the page's clock with it.
  setInterval(() => {
    if (performance.now() - heardAt > WORKER_SILENT_MS) hear({ topic: "tick", isStreaming: false });
  }, 1000);
}
