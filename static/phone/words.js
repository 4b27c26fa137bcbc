// What the page says in each state. Every sentence must be true, and say what to do next.

import { gettext, ngettext } from "../shared/words.js";

const number = document.body.dataset.helpPhone;

const message = (tone, title, ...advice) => ({ tone, title, advice: advice.join(" ") });
const notWatching = (...advice) => message("warning", gettext("Not watching for falls"), ...advice);
const BUTTON_WORKS = gettext("The help button still works.");
const NOT_PAIRED = gettext("It cannot reach staff. For help, ring %(number)s. Ask staff for a QR code, and point the camera at it.", { number });
const ON_ITS_WAY = gettext("Help is on its way");
const STAY = gettext("Keep warm, and stay where you are.");
const SHOUT = gettext("Shout if they cannot find you.");
const MAY_RING = gettext("Staff may still ring you.");

export const phoneOf = (name) => gettext("%(name)s’s phone", { name });

/** The words before and after the number, which is shown large. */
export function aroundCountdown(seconds) {
  const sentence = ngettext("Calling for help in %(count)s second", "Calling for help in %(count)s seconds", seconds, { count: "|" });
  const [before, after = ""] = sentence.split("|");
  return [before, after];
}

export const WATCH = {
  watching: message("done", gettext("Watching for falls"), gettext("Keep this page open. It stops watching if the screen goes off or you open another app.")),
  starting: message("info", gettext("Starting…"), gettext("Not watching for falls yet.")),
  hidden: notWatching(gettext("Keep this page open, with the screen on.")),
  "needs-tap": notWatching(gettext("Tap “Start watching”, then “Allow”.")),
  refused: notWatching(gettext("Motion sensors are blocked. Allow them in the browser’s settings, then close this page and open it again."), BUTTON_WORKS),
  missing: notWatching(gettext("No motion sensor was found. Allow motion sensors in the browser’s settings, or ask staff for another phone."), BUTTON_WORKS),
  stopped: notWatching(gettext("The motion sensor has stopped. Close this page and open it again."), BUTTON_WORKS),
  insecure: notWatching(gettext("This link is not secure, so the phone cannot sense a fall or say where you are. Ask staff for a link that starts with https."), BUTTON_WORKS),
  pairing: message("info", gettext("Pairing…"), gettext("This needs the internet. Until it is done, ring %(number)s for help.", { number })),
  unpaired: message("warning", gettext("This phone is not paired"), NOT_PAIRED),
  revoked: message("warning", gettext("This phone is no longer paired"), NOT_PAIRED),
};

export const CALL = {
  sending: message("info", gettext("Sending your call…"), gettext("Staff do not have it yet.")),
  unsent: message("warning", gettext("Not sent yet"), gettext("Ring %(number)s if you can. Keep this page open. The phone will keep trying.", { number })),
  refused: message("warning", gettext("Not sent"), gettext("Ring %(number)s now. This phone cannot send your call until it is paired.", { number })),
  received: message("info", gettext("Your call has been received"), gettext("Waiting for staff to answer.")),
  responding: message("info", gettext("Someone is responding"), gettext("They may ring you. Answer if you can.")),
  en_route: message("done", ON_ITS_WAY, STAY),
  responder_going: message("info", gettext("Someone is coming to you"), STAY, MAY_RING),
  responder_arrived: message("info", gettext("Someone has come to you"), SHOUT, MAY_RING),
  both_coming: message("done", ON_ITS_WAY, gettext("Someone nearby is coming too."), STAY),
  company_and_help: message("done", ON_ITS_WAY, gettext("Someone nearby has already come."), SHOUT),
  arrived: message("done", gettext("Help has arrived"), SHOUT),
  closed: message("plain", gettext("Staff have closed your call"), gettext("If you still need help, tap “Call for help” again.")),
};

export const GET_OUT = gettext("An alarm has gone off. Get outside if you can.");

export const STALE = gettext("The phone cannot reach staff now, so this may be out of date. Ring %(number)s if you can.", { number });

export const ALL_RIGHT = {
  sending: gettext("Staff do not know yet that you are all right. The phone will keep trying."),
  told: gettext("Staff know that you are all right. They may still ring you."),
};

export const TRIAL = {
  sending: message("info", gettext("Sending a test…"), gettext("You should hear the alarm.")),
  passed: message("done", gettext("The test worked"), gettext("Staff can see that it is only a test.")),
  failed: message("warning", gettext("The test did not work"), gettext("Check the internet connection, or ring staff. For help, ring %(number)s.", { number })),
};

export const NOTICES = {
  offline: gettext("No connection. The phone cannot reach staff. For help, ring %(number)s.", { number }),
  link: gettext("That link does not work. It is used, too old or not complete. Ask staff for a new one."),
  forgetful: gettext("This browser cannot save anything. Keep this page open. If you close it, the phone may not be able to call for help."),
  position: gettext("Location is off, so staff cannot see where you are. Allow it in the browser’s settings."),
  sleepy: gettext("The screen may go off by itself. In the phone’s settings, set it to stay on."),
  "old-ios": gettext("The screen will go off by itself, and the phone then stops watching for falls. In Settings, set Auto-Lock to Never, or update to iOS 18.4 or later."),
};
