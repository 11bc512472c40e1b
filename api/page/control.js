// Orders: start, stop, reset, circuits, manual duty and setpoints.

import { get, isAllowed, order } from "./api.js";
import { $, button, confirmed, element, rebuild, say, setText } from "./dom.js";
import { editHours, nextChange, spansInWords } from "./hours.js";
import { advice, nameOf, phrase, t, titled } from "./words.js";

/** The token is asked for before the confirmation, so that a yes takes effect at once. */
export async function risky(question, consequence, action, ...request) {
  if ((await isAllowed()) && (await confirmed(question, consequence, action))) await order(...request);
}

// A stop that has no answer by then is taken not to have worked.
const STOP_MS = 2000;
export const CLEAR = t("The lines go live. Make sure that nobody is working on the plant or the lines.");
const STOP_STANDS = t("A stop stands, so the plant stays stopped until you start it.");
export const CIRCUIT_STATES = { on: t("on"), off: t("off"), switched_off: t("switched off"), out_of_hours: t("outside its hours") };
const UNKNOWN = t("not known");
const REASONS = {
  power: t("off for lack of power"),
  turn: t("waits for its turn"),
  fault: t("off after a fault on the line"),
  motor: t("off, as its motor cannot start"),
};

/** A circuit's state. A dark one has its reason and its next try. */
export function circuitInWords({ circuit_states, circuit_waits, circuit_hours, phase }, index) {
  const [state, wait] = [circuit_states[index], circuit_waits[index]];
  if (!wait) return [CIRCUIT_STATES[state], nextChange(state, circuit_hours[index], ["running", "connecting"].includes(phase))].filter(Boolean).join(". ");
  return `${REASONS[wait.reason]}. ${t("Next try in about {minutes} min.", { minutes: Math.ceil(wait.next_try_s / 60) })}`;
}

let stopOrdered = false;

export function resetTrip() {
  const [consequence, action] = stopOrdered ? [STOP_STANDS, t("Reset trip")] : [CLEAR, t("Reset and start")];
  const done = (status) => `${t("The trip is reset.")} ${status.stop_ordered ? STOP_STANDS : t("A start was ordered.")}`;
  return risky(t("Reset the trip?"), consequence, action, "POST", "reset", undefined, done);
}

function switchItem(plant, [mode, state, hours], index) {
  const [name, path] = [nameOf(plant, "circuits", index + 1), `circuits/${index + 1}`];
  const off = () => risky(t("Switch off {name}?", { name }), t("It stays off until you switch it on."), t("Switch off"), "PUT", path, { mode: "off" });
  const on = () => risky(t("Switch on {name}?", { name }), CLEAR, t("Switch on"), "PUT", path, { mode: "auto" });
  const switcher = mode === "off" ? button(t("Switch on"), on) : button(t("Switch off"), off);
  const editor = Object.assign(button(t("Hours"), () => editHours(name, path, hours)), { className: "hours" });
  return element("li", "", element("span", "", `${name}: ${state}`), switcher, element("small", "", spansInWords(hours)), editor);
}

/** The browser's own complaint would come in the browser's language. */
function isValid(input) {
  if (!input.validity.valid) say(t("Enter a number from {low} to {high}.", { low: input.min, high: input.max }), true);
  return input.validity.valid;
}

async function stop() {
  if (!((await isAllowed()) && (await confirmed(t("Stop the plant?"), t("Every consumer loses power, and the water closes."), t("Stop"))))) return;
  const timer = setTimeout(() => ($("unstopped").hidden = false), STOP_MS);
  const answer = await order("POST", "stop", undefined, t("A stop was ordered."));
  clearTimeout(timer);
  $("unstopped").hidden = Boolean(answer);
}

/** Sets the view up for a plant. Returns functions that load it, and that follow the status. */
export function controlView(plant) {
  const [setpoints, duty] = [$("setpoints"), $("manual").elements.duty];
  const [fields, edited] = [[], new Set()];
  for (const [key, title, unit] of [["frequency_hz", t("Frequency"), "Hz"], ["voltage_v", t("Voltage"), "V"]]) {
    const [input, range] = [setpoints.elements[key], plant[key]?.setpoint];
    input.parentElement.hidden = input.disabled = !range;
    if (!range) continue;
    [input.min, input.max] = range;
    input.previousElementSibling.textContent = `${title}, ${t("{low} to {high}", { low: range[0], high: range[1] })} ${unit}`;
    fields.push(input);
  }
  setpoints.oninput = duty.oninput = ({ target }) => edited.add(target);
  setpoints.onsubmit = async (event) => {
    event.preventDefault();
    // Another phone may have changed the other one.
    const changed = fields.filter((input) => edited.has(input));
    if (!changed.every(isValid)) return;
    const body = Object.fromEntries(changed.map((input) => [input.name, input.valueAsNumber]));
    const present = await order("PATCH", "setpoints", body, changed.length && t("A setpoint was changed."));
    if (!present) return;
    edited.clear();
    fill(present);
  };
  $("manual").onsubmit = (event) => {
    event.preventDefault();
    if (!isValid(duty)) return;
    const warning = t("The ballast is set by hand, and does not follow the load.");
    const body = { mode: "manual", duty: duty.valueAsNumber / 100 };
    risky(t("Hold the ballast at {percent} %?", { percent: duty.value }), warning, t("Set by hand"), "PUT", "mode", body, t("The ballast is in manual."));
  };
  $("auto").onclick = () => order("PUT", "mode", { mode: "auto" }, t("The ballast is automatic."));
  $("start").onclick = () => risky(t("Start the plant?"), CLEAR, t("Start"), "POST", "start", undefined, t("A start was ordered."));
  $("stop").onclick = stop;
  $("reset").onclick = resetTrip;

  function fill(present) {
    for (const input of fields) if (!edited.has(input) && input.valueAsNumber !== present[input.name]) input.value = present[input.name];
  }

  async function load() {
    const [present, status] = await Promise.all([get("setpoints"), get("status")]);
    fill(present);
    if (!edited.has(duty)) duty.value = (100 * status.duty).toFixed(1);
  }

  /** With no fresh status, no state is shown, and only a stop is offered. */
  function showUnknown() {
    rebuild($("switches"), null, () => plant.circuits.map((_, i) => element("li", "", `${nameOf(plant, "circuits", i + 1)}: ${UNKNOWN}`)));
    for (const id of ["start", "stop", "reset", "auto"]) $(id).disabled = id !== "stop";
    setText($("cause"), t("The plant's state is not known. To stop it, press the button on the controller, or close the water by hand."));
  }

  function show(status) {
    if (!status) return showUnknown();
    const { phase, state, alarms, stop_ordered, circuit_modes, circuit_hours, circuits_held } = status;
    const circuits = circuit_modes.map((mode, i) => [mode, state === "no_link" ? UNKNOWN : circuitInWords(status, i), circuit_hours[i]]);
    const trip = alarms.find(({ level }) => level === "trip");
    setText($("cause"), trip ? `■ ${titled("trip", phrase(plant, trip))} ${advice(plant, trip)}` : "");
    if (stop_ordered && ["stopping", "stopped", "tripped"].includes(state)) $("unstopped").hidden = true;
    rebuild($("switches"), circuits, () => circuits.map((each, i) => switchItem(plant, each, i)));
    $("unheld").hidden = circuit_modes.every((mode, i) => mode !== "off" || circuits_held[i]);
    stopOrdered = stop_ordered;
    const stopped = ["unloading", "stopping", "stopped"].includes(phase);
    $("start").disabled = !stopped;
    $("stop").disabled = stopped && phase !== "unloading";
    $("reset").disabled = !trip;
    $("auto").disabled = state !== "manual" && state !== "fallback";
  }

  return { load, show };
}
