// The plant at a glance: its state, alarms, readings and last minute.

import { order } from "./api.js";
import { charts } from "./charts.js";
import { CIRCUIT_STATES, circuitInWords, resetTrip } from "./control.js";
import { $, button, element, moment, power, rebuild, sentence, setText } from "./dom.js";
import { advice, isEnglish, nameOf, phrase, t, titled } from "./words.js";

const LIVE_S = 60;
const CHARTED = ["time", "frequency_hz", "voltage_v", "consumer_w", "ballast_w", "level_m", "valve_pct"];
const SIGNS = { "": "", warning: "▲ ", trip: "■ " };
const OLD = t("These readings are old.");
const STATES = {
  manual: ["warning", t("In manual"), t("The ballast is set by hand, and does not follow the load.")],
  fallback: ["warning", t("Running on the board alone"), t("The board regulates without the computer.")],
  stopping: ["", t("Stopping"), t("The consumers are off, and the water is closing.")],
  stopped: ["", t("Stopped"), t("The water is closed.")],
  tripped: ["trip", t("Tripped"), t("The consumers are off, and the water was told to close.")],
  no_link: ["trip", t("No contact with the board"), OLD],
};
const PHASES = {
  standstill: [t("Starting"), t("The water is on. Waiting for the set to turn.")],
  building: [t("Starting"), t("Speed and voltage are building.")],
  connecting: [t("Connecting consumers"), t("One circuit at a time.")],
  unloading: [t("Stopping"), t("One circuit at a time.")],
  resetting: [t("Starting"), t("The trip is being cleared.")],
};
const CONDITIONS = {
  sound: ["", ""],
  hot: ["", t("hot")],
  weak: ["warning", t("too little")],
  strong: ["warning", t("too much")],
  open: ["warning", t("takes no power")],
  stuck: ["warning", t("stuck on")],
  open_or_stuck: ["warning", t("stuck on or burnt out")],
};
const CHARGING = {
  charging: t("The battery is charging."),
  floating: t("The battery is full, and floats."),
  discharging: t("The battery is discharging."),
  resting: t("The battery is at rest."),
};
const SUNSHINE = {
  exporting: t("The sun gives more than the village uses, and the ballast takes the rest."),
  curtailing: t("The ballast is nearly full, so the frequency is raised to hold the solar inverter back."),
};

/** The host's own sentence, which says more to an engineer. It is in English only. */
export const detail = (message) => (isEnglish ? sentence(message) : "");

function whatIsLive(plant, state) {
  if (plant.kind === "battery" && ["tripped", "stopping", "stopped"].includes(state)) return t("The battery keeps the wires live.");
  return state === "tripped" ? t("The generator is live while it turns.") : "";
}

function inWords(plant, { state, phase, alarms, circuits }) {
  const pending = alarms.find(({ code }) => code === "stop_pending");
  if (pending) return ["trip", t("Not stopped: treat the plant as live"), advice(plant, pending)];
  const helpless = alarms.find(({ code }) => code === "command" || code === "mismatch");
  if (helpless) return ["trip", t("The computer is not in control"), phrase(plant, helpless)];
  const byHand = alarms.find(({ code }) => code === "shut_by_hand");
  if (byHand && state !== "no_link") return ["trip", t("Shut the water by hand"), `${phrase(plant, byHand)} ${t("The generator is live while it turns.")}`];
  if (STATES[state]) return [...STATES[state].slice(0, 2), `${STATES[state][2]} ${whatIsLive(plant, state)}`.trim()];
  const level = alarms.length ? "warning" : "";
  if (PHASES[phase]) return [level, ...PHASES[phase]];
  if (state === "no_signal") return ["trip", t("No signal from the generator"), t("The ballast is full on.")];
  if (!circuits.includes(true)) return ["warning", t("Running, but nobody has power"), level ? phrase(plant, alarms[0]) : t("Every circuit is switched off, or outside its hours.")];
  if (level) return [level, t("Running, but needs a look"), phrase(plant, alarms[0])];
  return ["", `✓ ${t("Running well")}`, t("There are no alarms.")];
}

export function showBanner(level, state, detail) {
  $("banner").className = `banner ${level}`;
  setText($("state"), SIGNS[level] + state);
  setText($("detail"), detail);
}

function gauge(node, title, unit, digits, quantity) {
  node.hidden = !quantity;
  if (!quantity) return () => {};
  const { normal, trip } = quantity;
  const [value, band, needle, note] = ["output", "i", "b", "small"].map((tag) => element(tag));
  const place = (x) => Math.min(Math.max((100 * (x - trip[0])) / (trip[1] - trip[0]), 0), 100);
  value.setAttribute("aria-live", "off");
  Object.assign(band.style, { left: `${place(normal[0])}%`, right: `${100 - place(normal[1])}%` });
  node.replaceChildren(element("h2", "", title), value, element("div", "scale", band, needle), note);
  return (reading, serving) => {
    const off = !serving || reading === null ? "" : reading < normal[0] ? `▼ ${t("Low")}` : reading > normal[1] ? `▲ ${t("High")}` : "";
    node.classList.toggle("warning", Boolean(off));
    setText(value, reading === null ? "–" : `${reading.toFixed(digits)} ${unit}`);
    const [low, high] = normal.map((x) => Number(x.toPrecision(3)));
    setText(note, (off && `${off}. `) + t("Normal: {low} to {high}", { low, high }));
    needle.style.left = `${place(reading ?? 0)}%`;
  };
}

function alarmItem(plant, alarm) {
  const { code, level, message, since, acknowledged } = alarm;
  const acknowledge = () => order("POST", `alarms/${code}/acknowledge`);
  const actions = [acknowledged ? t("Acknowledged.") : button(t("Acknowledge"), acknowledge)];
  if (level === "trip") actions.push(button(t("Reset trip"), resetTrip));
  const title = SIGNS[level] + titled(level, phrase(plant, alarm));
  const when = element("small", "", `${t("Since {time}.", { time: moment(since) })} ${detail(message)}`);
  return element("li", level, element("strong", "", title), element("p", "", advice(plant, alarm)), element("div", "row", ...actions), when);
}

function chips(node, items) {
  rebuild(node, items, () => items.map(([kind, text]) => element("li", kind, text)));
}

function waterChips({ water }, { level_m, valve_pct, stream_pct, alarms }) {
  const warned = (...codes) => (alarms.some(({ code }) => codes.includes(code)) ? "warning" : "");
  const chips = [[warned("low_water", "level_sensor"), `${t("Forebay level")} ${level_m === null ? "–" : `${level_m.toFixed(2)} m`}`]];
  if (water.has_valve) chips.push([warned("valve"), valve_pct === null ? t("The flow valve does not tell its position.") : `${t("Flow valve")} ${valve_pct.toFixed(0)} %`]);
  if (stream_pct !== null) chips.push(["", t("The stream gives about {percent} %", { percent: 5 * Math.round(stream_pct / 5) })]);
  return chips;
}

/** Sets the view up for a plant. Returns functions that take stored points, take a status, and draw the latest. */
export function nowView(plant) {
  const frequency = gauge($("frequency_hz"), t("Frequency"), "Hz", 2, plant.frequency_hz);
  const voltage = gauge($("voltage_v"), t("Voltage"), "V", plant.voltage_v.rated < 100 ? 1 : 0, plant.voltage_v);
  const draw = charts($("live-charts"), plant);
  let points = [];

  function recall(stored) {
    const earlier = stored.filter(({ time }) => time < (points[0]?.time ?? Infinity));
    points.unshift(...earlier.map((point) => Object.fromEntries(CHARTED.map((key) => [key, point[key]]))));
  }

  function take(status) {
    points = points.filter((point) => point.time > status.time - LIVE_S && point.time < status.time);
    if (status.link.connected) points.push(status);
  }

  function show(status) {
    const serving = status.circuits.includes(true);
    const [level, state, more] = inWords(plant, status);
    const withdrawn = status.start_withdrawn ? ` ${t("The start was withdrawn.")} ${detail(status.start_withdrawn)}` : "";
    showBanner(level || (withdrawn && "warning"), state, more + withdrawn);
    rebuild($("alarms"), status.alarms, (alarms) => alarms.map((alarm) => alarmItem(plant, alarm)));
    frequency(status.frequency_hz, serving);
    voltage(status.voltage_v, serving);
    const powers = [status.consumer_w, status.ballast_w].map((watts) => Math.max(watts, 0));
    const whole = Math.max(powers[0] + powers[1], plant.power_w);
    ["consumer", "ballast"].forEach((name, index) => {
      $(`${name}-bar`).style.width = `${(100 * powers[index]) / whole}%`;
      setText($(name), power(plant, status[`${name}_w`]));
    });
    setText($("spare"), power(plant, status.spare_w));
    setText($("battery"), CHARGING[status.battery] ?? "");
    setText($("solar"), SUNSHINE[status.solar] ?? "");
    $("water").hidden = !plant.water;
    if (plant.water) chips($("water-chips"), waterChips(plant, status));
    const shed = status.phase === "running" ? "warning" : "";
    const chip = (kind, off, how, i, words) => [{ on: "on", off }[how] ?? "", `${how === "on" ? "●" : "○"} ${nameOf(plant, kind, i + 1)} ${words ?? CIRCUIT_STATES[how]}`];
    const phaseName = (i) => t("Phase {letter}", { letter: "ABC"[i] });
    const volts = (i) => (status.phase_v ? `, ${status.phase_v[i].toFixed(0)} V` : "");
    const phase = (watts, i) => [3 * watts > plant.power_w ? "warning" : "", `${phaseName(i)} ${power(plant, watts)}${volts(i)}`];
    chips($("circuits"), [...status.circuit_states.map((how, i) => chip("circuits", shed, how, i, circuitInWords(status, i))), ...(status.phase_w ?? []).map(phase)]);
    const temperatures = [[t("Heatsink"), status.heatsink_c], [t("Bearing"), status.bearing_c], [t("Winding"), status.winding_c], [t("Battery"), status.battery_c]]
      .filter(([, degrees]) => degrees !== null)
      .map(([name, degrees]) => ["", `${name} ${degrees.toFixed(0)} °C`]);
    const dumped = (status.phase_ballast_w ?? []).map((watts, i) => ["", `${phaseName(i)} ${power(plant, Number(watts.toPrecision(2)))}`]);
    const fine = [status.fine_duty ? "on" : "", `${t("Fine stage")} ${(100 * status.fine_duty).toFixed(0)} %`];
    const switched = [...status.stages.map((on, i) => chip("stages", "", on ? "on" : "off", i)), fine];
    const stages = status.ballast.map(({ condition, measured_w }, i) => {
      const [kind, words] = CONDITIONS[condition];
      const takes = measured_w ? power(plant, Number(measured_w.toPrecision(2))) : "";
      const label = [switched[i][1], takes].filter(Boolean).join(switched[i] === fine ? " × " : ", ");
      return [kind || switched[i][0], [label, words].filter(Boolean).join(", ")];
    });
    const scant = status.alarms.some(({ code }) => code === "ballast_reserve");
    const left = [scant ? "warning" : "", t("Can take {percent} % of the turbine's power", { percent: (100 * status.ballast_left).toFixed(0) })];
    chips($("stages"), [...stages, left, ...dumped, ...temperatures]);
    draw({ points, start: status.time - LIVE_S, end: status.time, origin: status.time, gap: 3 });
  }

  return { recall, take, show };
}
