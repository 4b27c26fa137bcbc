// gettext for scripts, from the catalogue that {% script_words %} puts in the page.
// Give each text as a plain string, so that `make messages` finds it.

const catalogue = JSON.parse(document.getElementById("script-words")?.textContent ?? "{}");

/** The page's language, for Intl. */
export const language = document.documentElement.lang || "en-GB";

const plurals = new Intl.PluralRules(language);
// In the order of a catalogue's plural forms.
const FORMS = ["zero", "one", "two", "few", "many", "other"].filter((form) =>
  plurals.resolvedOptions().pluralCategories.includes(form),
);

/** gettext("Call %(number)s", { number }) */
export function gettext(text, values) {
  return fill(formsOf(text)[0] || text, values);
}

/** For a short text that could mean two things: pgettext("button", "Call") */
export function pgettext(context, text, values) {
  return fill(formsOf(`${context}\x04${text}`)[0] || text, values);
}

/** ngettext("%(count)s alarm", "%(count)s alarms", count). `count` needs no entry in `values`. */
export function ngettext(one, many, count, values) {
  const forms = formsOf(one);
  const form = forms[FORMS.indexOf(plurals.select(count))] ?? forms.at(-1);
  return fill(form || (count === 1 ? one : many), { count, ...values });
}

function formsOf(key) {
  return Object.hasOwn(catalogue, key) ? [catalogue[key]].flat() : [];
}

function fill(text, values = {}) {
  return text.replace(/%\((\w+)\)s/g, (placeholder, name) => values[name] ?? placeholder);
}
