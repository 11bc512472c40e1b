// The page's language. Each text is in English here, and is looked up in a gettext catalogue.

const KEY = "tailrace-language";
const fetched = async (name) => (await fetch(`page/${name}.json`)).json();
const { phrases, titles, names, usual, units, languages } = await fetched("words");

const wanted = [localStorage.getItem(KEY) ?? "", ...navigator.languages].flatMap((code) => [code.replace("-", "_"), code.split("-")[0]]);
export const language = wanted.find((code) => Object.hasOwn(languages, code)) ?? "en";
export const isEnglish = language === "en";
const texts = await fetched(language).catch(() => ({}));

export const t = (text, values = {}) => (texts[text] ?? text).replace(/\{(\w+)\}/g, (_, key) => values[key]);
const known = t; // For a text that the host has sent. The catalogues hold those already.

/** A circuit's or a stage's own name. A preset's, or one that is only its number, is translated. */
export function nameOf(plant, kind, number) {
  if (number === "fine") return known(names.fine);
  const name = plant[kind][number - 1];
  if (usual.includes(name)) return known(name);
  return name && name !== names[kind].replace("{number}", number) ? name : known(names[kind], { number });
}

/** An alarm's or an event's sentence. Only one that this page has never heard of stays in English. */
export function phrase(plant, { kind, code, values, message }) {
  const key = kind && !titles[kind] ? `${kind}.${code}` : code;
  const text = phrases[`${key}.${values?.case}`] ?? phrases[key];
  if (!text) return message;
  const listed = (each) => (values?.[each] ?? []).map((number) => nameOf(plant, each, number)).join(", ");
  const readings = Object.entries(units).filter(([name]) => values?.[name] !== undefined);
  const shown = readings.map(([name, unit]) => `${[values[name]].flat().join(", ")} ${unit}`.trim());
  return known(text, { circuits: listed("circuits"), stages: listed("stages") }) + (shown.length ? ` (${shown.join(", ")})` : "");
}

export const titled = (kind, message) => (titles[kind] ? known(titles[kind], { message }) : message);

export function advice(plant, { check, values }) {
  const stages = values?.stages?.map((number) => nameOf(plant, "stages", number)).join(", ");
  return known(check) + (stages ? ` ${t("Begin with: {stages}.", { stages })}` : "");
}

/** Those sentences of the host's answer that the catalogue has, in its language. */
export function knownParts(answer) {
  const found = Object.keys(texts).filter((text) => text.endsWith(".") && answer.includes(text));
  const whole = found.filter((text) => !found.some((other) => other !== text && other.includes(text)));
  return whole.sort((a, b) => answer.indexOf(a) - answer.indexOf(b)).map((text) => texts[text]).join(" ");
}

/** Translates the page as it was loaded, and sets up the switch. */
export function setUpWords(select) {
  const walker = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT);
  for (let node; (node = walker.nextNode()); ) node.data = node.data.replace(node.data.trim(), (text) => texts[text] ?? text);
  for (const node of document.querySelectorAll("[aria-label]")) node.setAttribute("aria-label", known(node.getAttribute("aria-label")));
  document.documentElement.lang = language.replace("_", "-");
  select.replaceChildren(...Object.entries(languages).map(([code, name]) => new Option(name, code, false, code === language)));
  select.onchange = () => {
    localStorage.setItem(KEY, select.value);
    location.reload();
  };
  document.getElementById("model-made").hidden = isEnglish;
}
