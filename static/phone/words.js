// What the page says in each state. Every sentence must be true, and say what to do next.

const number = document.body.dataset.helpPhone;

const message = (tone, title, advice) => ({ tone, title, advice });
const notWatching = (advice) => message("warning", "Not watching for falls", advice);
const BUTTON_WORKS = "The help button still works.";
const ASK_STAFF = "Ask staff for a QR code, and point the camera at it.";

export const WATCH = {
  watching: message("done", "Watching for falls", "Keep this page open. It stops watching if the screen goes off or you open another app."),
  starting: message("info", "Starting…", "Not watching for falls yet."),
  hidden: notWatching("Keep this page open, with the screen on."),
  "needs-tap": notWatching("Tap “Start watching”, then “Allow”."),
  refused: notWatching(`Motion sensors are blocked. Allow them in the browser’s settings, then close this page and open it again. ${BUTTON_WORKS}`),
  missing: notWatching(`No motion sensor was found. Allow motion sensors in the browser’s settings, or ask staff for another phone. ${BUTTON_WORKS}`),
  stopped: notWatching(`The motion sensor has stopped. Close this page and open it again. ${BUTTON_WORKS}`),
  insecure: notWatching(`This address is not secure, so the phone hides its motion and position. Ask staff for one that starts with https. ${BUTTON_WORKS}`),
  pairing: message("info", "Pairing…", `This needs a connection. Until it is done, ring ${number} for help.`),
  unpaired: message("warning", "This phone is not paired", `It cannot reach the desk, so ring ${number} for help. ${ASK_STAFF}`),
  revoked: message("warning", "This phone is no longer paired", `It cannot reach the desk, so ring ${number} for help. ${ASK_STAFF}`),
};

export const CALL = {
  sending: message("info", "Sending your call…", "The desk does not have it yet."),
  unsent: message("warning", "Not sent yet", `Ring ${number} if you can. Keep this page open, and it will keep trying.`),
  refused: message("warning", "Not sent", `Ring ${number} now. This phone is not paired. It will send your call once it is.`),
  received: message("info", "Your call has been received", "Waiting for someone at the desk to answer."),
  responding: message("info", "Someone is responding", "They may ring you. Answer if you can."),
  en_route: message("done", "Help is on its way", "Keep warm, and stay where you are."),
  responder_going: message("info", "Someone is coming to you", "Keep warm, and stay where you are. The desk may still ring you."),
  responder_arrived: message("info", "Someone has come to you", "Call out if they cannot find you. The desk may still ring you."),
  both_coming: message("done", "Help is on its way", "Someone nearby is coming too. Keep warm, and stay where you are."),
  company_and_help: message("done", "Help is on its way", "Someone nearby has already come. Call out if they cannot find you."),
  arrived: message("done", "Help has arrived", "Call out if they cannot find you."),
  closed: message("plain", "The desk has closed your call", "If you still need help, call again."),
};

export const STALE = `This may be out of date: the phone cannot reach the desk. Ring ${number} if you can.`;

export const ALL_RIGHT = {
  sending: "The desk does not know yet that you are all right. The phone will keep trying.",
  told: "The desk knows that you are all right. They may still ring you.",
};

export const TRIAL = {
  sending: message("info", "Sending a test…", "You should hear the alarm."),
  passed: message("done", "The test reached the desk", "Staff can see that it is only a test."),
  failed: message("warning", "The test did not reach the desk", `Check the connection, or ring staff. For help, ring ${number}.`),
};

export const NOTICES = {
  offline: `No connection to the desk. For help, ring ${number}.`,
  link: "That pairing link has been used, has expired or is incomplete. Ask staff for a new one.",
  forgetful: "This browser cannot save anything. Keep this page open, or the pairing and any unsent call may be lost.",
  position: "Location is off, so the desk cannot see where you are. Allow it in the browser’s settings.",
  sleepy: "The screen may go off by itself. In the phone’s settings, set it to stay on.",
  "old-ios": "The screen will go off by itself, and watching for falls then stops. In Settings, set Auto-Lock to Never, or update to iOS 18.4 or later.",
};
