// Brings part of the page into line with new HTML and leaves alone what has not changed, so focus,
// half-typed text and a click in progress all survive. An id makes an element the same element.

export function parse(html) {
  return Object.assign(document.createElement("template"), { innerHTML: html }).content;
}

export function morph(old, fresh) {
  if (old.matches("select")) {
    const chosen = old.value;
    morphChildren(old, fresh);
    // A choice that has gone must not turn into its neighbour.
    old.selectedIndex = Math.max([...old.options].findIndex(({ value }) => value === chosen), 0);
  } else if (!old.matches("textarea, input:not([type=hidden]), [data-keep]")) {
    copyAttributes(old, fresh);
    morphChildren(old, fresh);
  }
}

export function morphChildren(parent, fresh) {
  const spare = [...parent.children];
  const nodes = [...fresh.childNodes].map((node) => {
    const index = spare.findIndex((old) => old.nodeName === node.nodeName && idOf(old) === idOf(node));
    if (index < 0) return node;
    const [old] = spare.splice(index, 1);
    morph(old, node);
    return old;
  });
  for (const old of spare) old.remove();
  // Text that is the same stays too, so that a selection in it lasts until it is copied.
  const isSame = (old, node) => old === node || (old?.nodeType === Node.TEXT_NODE && old.isEqualNode(node));
  let next = parent.firstChild;
  for (const node of nodes) {
    while (next && next.nodeType !== Node.ELEMENT_NODE && !isSame(next, node)) next = drop(next);
    if (isSame(next, node)) next = next.nextSibling;
    else parent.insertBefore(node, next);
  }
  while (next) next = drop(next);
}

function drop(node) {
  const next = node.nextSibling;
  node.remove();
  return next;
}

function idOf(node) {
  return node.getAttribute?.("id") ?? null;
}

function copyAttributes(old, fresh) {
  for (const name of old.getAttributeNames()) {
    if (!fresh.hasAttribute(name) && !["open", "aria-busy"].includes(name)) old.removeAttribute(name);
  }
  for (const { name, value } of fresh.attributes) {
    if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  }
}
