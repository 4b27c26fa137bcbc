// Changes to the page, made only where something differs, so a screen reader says each thing once.

export const element = (id) => document.getElementById(id);

export function show(id, shown) {
  element(id).toggleAttribute("hidden", !shown);
}

export function say(id, text) {
  if (element(id).textContent !== text) element(id).textContent = text;
}

/** Fill the panel `id` with {tone, title, advice}, or with nothing hide it. */
export function tell(id, message) {
  show(id, message);
  element(id).dataset.tone = message?.tone ?? "";
  say(`${id}-title`, message?.title ?? "");
  say(`${id}-advice`, message?.advice ?? "");
}
