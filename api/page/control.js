// Orders: start, stop, reset, circuits, manual duty and setpoints.

import { get, isAllowed, order } from "./api.js";
import { $, button, confirmed, element, rebuild } from "./dom.js";
import { nameOf, t } from "./words.js";

/** The token is asked for before the confirmation, so that a yes takes effect at once. */
export async function risky(question, consequence, action, ...request) {
  if ((await isAllowed()) && (await confirmed(question, consequence, action))) await order(...request);
}

export const CLEAR = t("The lines go live. Make sure that nobody is working on the plant or the lines.");
const STOP_STANDS = t("A stop stands, so the plant stays stopped until you start it.");
export const CIRCUIT_STATES = { on: t("on"), off: t("off"), switched_off: t("switched off"), out_of_hours: t("outside its hours") };
const REASONS = {
  power: t("off for lack of power"),
  turn: t("waits for its turn"),
  fault: t("off after a fault on the line"),
  motor: t("off, as its motor cannot start"),
};

/** A circuit's state. A dark one has its reason and its next try. */
export function circuitInWords({ circuit_states, circuit_waits }, index) {
  const wait = circuit_waits[index];
  if (!wait) return CIRCUIT_STATES[circuit_states[index]];
  return `${REASONS[wait.reason]}. ${t("Next try in about {minutes} min.", { minutes: Math.ceil(wait.next_try_s / 60) })}`;
}

let stopOrdered = false;

export function resetTrip() {
  const [consequence, action] = stopOrdered ? [STOP_STANDS, t("Reset trip")] : [CLEAR, t("Reset and start")];
  const done = (status) => `${t("The trip is reset.")} ${status.stop_ordered ? STOP_STANDS : t("A start was ordered.")}`;
  return risky(t("Reset the trip?"), consequence, action, "POST", "reset", undefined, done);
}

function switchItem(plant, [mode, state], index) {
  const [name, path] = [nameOf(plant, "circuits", index + 1), `circuits/${index + 1}`];
  const off = () => risky(t("Switch off {name}?", { name }), t("It stays off until you switch it on."), t("Switch off"), "PUT", path, { mode: "off" });
  const on = () => risky(t("Switch on {name}?", { name }), CLEAR, t("Switch on"), "PUT", path, { mode: "auto" });
  return element("li", "", element("span", "", `${name}: ${state}`), mode === "off" ? button(t("Switch on"), on) : button(t("Switch off"), off));
}

/** Sets the view up for a plant. Returns functions that load it, and that follow the status. */
export function controlView(plant) {
  const [setpoints, duty] = [$("setpoints"), $("manual").elements.duty];
  const fields = [];
  for (const [key, title, unit] of [["frequency_hz", t("Frequency"), "Hz"], ["voltage_v", t("Voltage"), "V"]]) {
    const [input, range] = [setpoints.elements[key], plant[key]?.setpoint];
    input.parentElement.hidden = input.disabled = !range;
    if (!range) continue;
    [input.min, input.max] = range;
    input.previousElementSibling.textContent = `${title}, ${t("{low} to {high}", { low: range[0], high: range[1] })} ${unit}`;
    fields.push(input);
  }
  setpoints.onsubmit = (event) => {
    event.preventDefault();
    const body = Object.fromEntries(fields.map((input) => [input.name, input.valueAsNumber]));
    order("PATCH", "setpoints", body, t("A setpoint was changed."));
  };
  $("manual").onsubmit = (event) => {
    event.preventDefault();
    const warning = t("The ballast is set by hand, and does not follow the load.");
    const body = { mode: "manual", duty: duty.valueAsNumber / 100 };
    risky(t("Hold the ballast at {percent} %?", { percent: duty.value }), warning, t("Set by hand"), "PUT", "mode", body, t("The ballast is in manual."));
  };
  $("auto").onclick = () => order("PUT", "mode", { mode: "auto" }, t("The ballast is automatic."));
  $("start").onclick = () => risky(t("Start the plant?"), CLEAR, t("Start"), "POST", "start", undefined, t("A start was ordered."));
  $("stop").onclick = () =>
    risky(t("Stop the plant?"), t("Every consumer loses power, and the water closes."), t("Stop"), "POST", "stop", undefined, t("A stop was ordered."));
  $("reset").onclick = resetTrip;

  async function load() {
    const [present, status] = await Promise.all([get("setpoints"), get("status")]);
    for (const input of fields) input.value = present[input.name];
    duty.value = (100 * status.duty).toFixed(1);
  }

  function show(status) {
    const { phase, state, alarms, stop_ordered, circuit_modes, circuits_held } = status;
    const circuits = circuit_modes.map((mode, i) => [mode, circuitInWords(status, i)]);
    rebuild($("switches"), circuits, () => circuits.map((each, i) => switchItem(plant, each, i)));
    $("unheld").hidden = circuit_modes.every((mode, i) => mode !== "off" || circuits_held[i]);
    stopOrdered = stop_ordered;
    const stopped = ["unloading", "stopping", "stopped"].includes(phase);
    $("start").disabled = !stopped;
    $("stop").disabled = stopped && phase !== "unloading";
    $("reset").disabled = !alarms.some(({ level }) => level === "trip");
    $("auto").disabled = state !== "manual" && state !== "fallback";
  }

  return { load, show };
}
