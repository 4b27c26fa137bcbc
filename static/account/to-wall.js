// Turns this page into the wall without leaving it: on a new page, a browser may block sound again.
// Only the alarm bar and the warnings stay, and they hold no patient data.

import { setPageTitle } from "../desk/live/bar.js";
import { Sync, get, stopPageSyncs } from "../desk/live/sync.js";

const KEPT = ["status", "warnings"];

export const isWall = () => location.pathname === "/wall/";

export function becomeWall() {
  if (isWall()) return;
  const url = `/wall/?${new URLSearchParams({ next: location.pathname + location.search })}`;
  history.replaceState(null, "", url);
  stopPageSyncs();
  // The page is cleared first, because the wall may be slow to come.
  const { content, dataset } = document.getElementById("locking");
  const cleared = document.createElement("body");
  cleared.append(...KEPT.map((id) => document.getElementById(id)), content.cloneNode(true));
  // With the old body go the listeners of the page's own scripts.
  document.body = cleared;
  setPageTitle(dataset.title);
  new Sync(async () => show(new DOMParser().parseFromString(await (await get(url)).text(), "text/html"))).want();
}

function show(wall) {
  const { body } = wall;
  // If this reply is not the wall, this fails before anything has moved.
  const places = KEPT.map((id) => body.querySelector(`#${id}`).id);
  for (const id of places) body.querySelector(`#${id}`).replaceWith(document.getElementById(id));
  document.body = body;
  useStyles(wall.head);
  for (const script of wall.querySelectorAll("script[data-wall]")) {
    // A module runs once for each address, and the desk may already have run this one.
    const src = `${script.getAttribute("src")}?locked`;
    document.head.append(Object.assign(document.createElement("script"), { type: "module", src }));
  }
  window.htmx?.process(body);
  body.querySelector("[autofocus]")?.focus();
}

function useStyles(head) {
  const sheets = (parent) => [...parent.querySelectorAll("link[rel=stylesheet]")];
  for (const sheet of sheets(document.head)) sheet.remove();
  document.head.append(...sheets(head));
}
