// A flood of like cards becomes one card that opens to a list. The server says which are alike.

import { ngettext } from "../shared/words.js";

/** The list that a card, or a fold, belongs in. */
export function listFor(card) {
  const parent = document.getElementById(card.dataset.fold) ?? document.getElementById(card.dataset.group);
  return parent.querySelector(".cards");
}

/** Make, label and take apart folds. `place` puts a card or a fold in order in its list. */
export function refold(cards, place) {
  const alike = new Map([...document.querySelectorAll(".fold")].map(({ id }) => [id, []]));
  for (const card of cards.filter(({ dataset }) => dataset.fold)) {
    if (!alike.has(card.dataset.fold)) alike.set(card.dataset.fold, []);
    alike.get(card.dataset.fold).push(card);
  }
  for (const [id, members] of alike) {
    const before = document.getElementById(id);
    const fold = members.length > members[0]?.dataset.most ? (before ?? blankFold(id)) : null;
    if (fold) {
      label(fold, members);
      place(fold);
    } else before?.remove();
    if (fold !== before) members.forEach(place);
  }
}

function blankFold(id) {
  return Object.assign(document.getElementById("fold").content.firstElementChild.cloneNode(true), { id });
}

function label(fold, members) {
  const waiting = members.filter(({ classList }) => classList.contains("calling"));
  const { className, dataset } = waiting[0] ?? members[0];
  // After every single card of its priority.
  Object.assign(fold.dataset, { group: dataset.group, order: dataset.order.replace(/[^-]+$/, "~") });
  fold.querySelector("summary").className = className.replace(" stalled", "");
  fold.querySelector(".signal strong").textContent = dataset.title;
  fold.querySelector(".size").textContent = ngettext("%(count)s alert", "%(count)s alerts", members.length);
  fold.querySelector(".waiting").textContent = waiting.length ? ngettext("%(count)s needs an answer", "%(count)s need an answer", waiting.length) : "";
}
