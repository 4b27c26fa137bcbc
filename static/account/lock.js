// Tells the server when someone uses this page, and takes the page to the wall when the lock falls.
// The server alone decides, so tabs agree. Asking also keeps the session from expiring.

const LONGEST_PAUSE_SECONDS = 30;
const { content: stateUrl, dataset } = document.querySelector("meta[name=lock]");
const isWall = location.pathname === "/wall/";
let used = false;
let timer;

function follow({ locked }) {
  const back = document.querySelector("#unlock [name=next]");
  if (locked && !isWall) {
    location.replace(`/wall/?${new URLSearchParams({ next: location.pathname + location.search })}`);
  } else if (!locked && back) {
    // Another tab has unlocked the session.
    const target = new URL(back.value, location.origin);
    location.replace(target.origin === location.origin ? target : "/");
  }
}

async function ask() {
  const method = used ? "POST" : "GET";
  let pause = LONGEST_PAUSE_SECONDS;
  used = false;
  try {
    const reply = await fetch(stateUrl, {
      method,
      headers: { "X-CSRFToken": csrfToken() },
      redirect: "error",
      signal: AbortSignal.timeout(10_000),
    });
    if (reply.ok) {
      const state = await reply.json();
      follow(state);
      // Halving gives the last keystroke time to be reported before the lock falls.
      if (!state.locked) pause = Math.min(pause, Math.max((state.seconds_left ?? Infinity) / 2, 0.5));
    }
  } catch {
    // The desk's own banner tells of a lost connection.
  }
  clearTimeout(timer);
  timer = setTimeout(ask, pause * 1000);
}

// The cookie is newer than the page if someone has logged in from another tab.
function csrfToken() {
  return document.cookie.match(/(?:^|; )csrftoken=(\w+)/)?.[1] ?? dataset.csrf;
}

for (const type of ["keydown", "pointerdown", "wheel"]) {
  addEventListener(type, () => (used = !isWall), { capture: true, passive: true });
}
document.addEventListener("visibilitychange", () => document.hidden || ask());
ask();
