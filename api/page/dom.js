// Small helpers. Text from the plant only ever becomes text nodes.

export const $ = (id) => document.getElementById(id);

export function element(tag, className = "", ...children) {
  const node = document.createElement(tag);
  if (className) node.className = className;
  node.append(...children);
  return node;
}

export function button(label, onclick) {
  return Object.assign(element("button", "", label), { onclick });
}

/** Leaves a node alone unless its text differs, so that a screen reader is not flooded. */
export function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

/** Rebuilds a node's children only when `data` changes, so that the keyboard keeps its focus. */
export function rebuild(node, data, build) {
  const key = JSON.stringify(data);
  if (node.builtFrom !== key) node.replaceChildren(...build(data));
  node.builtFrom = key;
}

export function press(group, value) {
  for (const each of group.querySelectorAll("button")) {
    each.setAttribute("aria-pressed", Number(each.value) === value);
  }
}

export const sentence = (text) => text.charAt(0).toUpperCase() + text.slice(1) + ".";

/** The plant's time zone. Days, months and hours follow it, wherever the phone is. */
export const zone = { offsetMin: 0 };

/** The plant's time as 2026-12-31 18:30:00, which reads the same in every language. */
export const moment = (seconds) => new Date((seconds + 60 * zone.offsetMin) * 1000).toISOString().slice(0, 19).replace("T", " ");

export const zoneName = () => `UTC${zone.offsetMin < 0 ? "−" : "+"}${new Date(60000 * Math.abs(zone.offsetMin)).toISOString().slice(11, 16)}`;

export const row = (tag, ...cells) => element("tr", "", ...cells.map((cell) => (cell.tagName ? cell : element(tag, "", cell))));

/** The unit that suits a plant's powers, and the watts in it. */
export const powerUnit = (plant) => (plant.power_w >= 5000 ? ["kW", 1000] : ["W", 1]);

export function power(plant, watts) {
  if (watts === null) return "–";
  const [unit, size] = powerUnit(plant);
  const shown = Math.abs(watts) < 0.008 * plant.power_w ? 0 : watts; // Noise around nothing.
  return `${(shown / size).toFixed(size > 1 ? 1 : 0)} ${unit}`;
}

let messageTimer;

export function say(text, isProblem = false) {
  Object.assign($("message"), { textContent: text, hidden: false, className: isProblem ? "warning" : "" });
  clearTimeout(messageTimer);
  messageTimer = setTimeout(() => ($("message").hidden = true), isProblem ? 12000 : 3000);
}

/** Resolves to whether the dialog was agreed to. */
export function ask(dialog) {
  dialog.returnValue = "";
  if (!dialog.open) dialog.showModal();
  return new Promise((resolve) =>
    dialog.addEventListener("close", () => resolve(dialog.returnValue === "yes"), { once: true }),
  );
}

export function confirmed(question, consequence, action) {
  $("question").textContent = question;
  $("consequence").textContent = consequence;
  $("agree").textContent = action;
  return ask($("confirm"));
}
