// Keeps the alert page live, and sends its forms without a reload, which would lose a half-typed note.

import { morph, parse } from "./live/morph.js";
import { NotFound, Sync, get, request } from "./live/sync.js";
import { showMap } from "./map.js";

const page = document.getElementById("alert");
const refusal = document.getElementById("refusal");
/** Forms whose action has been taken. Each stays busy until the page shows the result. */
const sent = [];

const refresh = new Sync(async () => {
  const answered = sent.length;
  morph(page, await fetchAlert());
  for (const form of sent.splice(0, answered)) {
    form.removeAttribute("aria-busy");
    if (!form.isConnected) document.getElementById("next-step")?.focus();
  }
  showMap();
});

async function fetchAlert() {
  try {
    return parse(await (await get(page.dataset.url)).text()).getElementById("alert");
  } catch (error) {
    if (!(error instanceof NotFound)) throw error;
    // It has left this user's scope, and may come back.
    const gone = page.cloneNode();
    gone.append(document.getElementById("out-of-scope").content.cloneNode(true));
    return gone;
  }
}

async function send(form, submitter) {
  const body = new URLSearchParams(new FormData(form, submitter));
  form.setAttribute("aria-busy", "true");
  const reply = await request(form.action, { method: "POST", body, headers: { "X-Requested-With": "fetch" } }).catch(() => null);
  if (reply?.ok) {
    refusal.replaceChildren();
    for (const field of form.querySelectorAll("textarea")) field.value = "";
    sent.push(form);
  } else {
    const html = await reply?.text().catch(() => "");
    refusal.replaceChildren(parse(html ?? "").querySelector(".error-summary") ?? notSaved());
    refusal.firstElementChild.focus();
    form.removeAttribute("aria-busy");
  }
  refresh.want();
}

function notSaved() {
  return document.getElementById("not-saved").content.cloneNode(true);
}

page.addEventListener("submit", (event) => {
  const form = event.target;
  if (form.method !== "post") return;
  event.preventDefault();
  if (!form.hasAttribute("aria-busy")) send(form, event.submitter);
});

// The second half of a double click would land on whichever button the first half has brought up.
page.addEventListener("click", (event) => {
  if (event.detail > 1 && event.target.closest("button")) event.preventDefault();
});

document.body.addEventListener("mas:alert", ({ detail }) => {
  if (String(detail.id) === page.dataset.id) refresh.want();
});
// Not every change is an event: an ambulance comes free, a record is edited, a device moves.
document.body.addEventListener("mas:status", () => refresh.want());
showMap();
