// The pocket lock. While it is on, the one control on the page is a button that must be held.

import { read, write } from "./store.js";

const HOLD_MS = 2000;
// A finger rests where it is put. Cloth slides, and touches in several places.
const SLIDE_PIXELS = 40;

export const isLocked = () => Boolean(read("locked"));

export function lock() {
  write("locked", true);
  // Puts the browser's own buttons out of the pocket's reach too.
  document.documentElement.requestFullscreen?.().catch(() => {});
}

export function unlockByHolding(button) {
  let timer = null;
  let origin = null;

  function begin() {
    letGo();
    button.classList.add("held");
    timer = setTimeout(() => {
      letGo();
      write("locked", null);
      if (document.fullscreenElement) document.exitFullscreen();
    }, HOLD_MS);
  }

  function letGo() {
    clearTimeout(timer);
    origin = null;
    button.classList.remove("held");
  }

  addEventListener("pointerdown", (event) => {
    if (!event.isPrimary || !button.contains(event.target)) return letGo();
    begin();
    origin = event;
  });
  addEventListener("pointermove", ({ clientX, clientY }) => {
    const slid = origin && Math.hypot(clientX - origin.clientX, clientY - origin.clientY);
    if (slid > SLIDE_PIXELS) letGo();
  });
  button.addEventListener("keydown", ({ key, repeat }) => {
    if (!repeat && (key === " " || key === "Enter")) begin();
  });
  for (const type of ["pointerup", "pointercancel", "keyup", "blur"]) addEventListener(type, letGo);
  // Else a long press opens a menu, or the lifted finger taps what has appeared beneath it.
  for (const type of ["touchstart", "contextmenu"]) {
    button.addEventListener(type, (event) => event.preventDefault(), { passive: false });
  }
}
