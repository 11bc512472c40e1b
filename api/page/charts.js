// Frequency, voltage and power over time, as SVG. A point has the keys of the history's.

import { element, moment, powerUnit, zone } from "./dom.js";
import { t } from "./words.js";

const MARGIN = { left: 42, right: 8, top: 8, bottom: 20 };
const TIME_STEPS = [1, 2, 5, 10, 15, 30, 60, 300, 600, 900, 1800, 3600, 10800, 21600, 43200, 86400];

function shape(tag, attributes, text = "") {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.textContent = text;
  return node;
}

function multiples(step, low, high, offset = 0) {
  const values = [];
  for (let n = Math.ceil((low - offset) / step); n * step + offset <= high; n++) values.push(n * step + offset);
  return values;
}

function valueTicks(low, high) {
  const decade = 10 ** Math.floor(Math.log10((high - low) / 4));
  const step = decade * [1, 2, 5, 10].find((factor) => (high - low) / (factor * decade) <= 4.5);
  return multiples(step, low, high).map((value) => [value, `${Number(value.toPrecision(6))}`]);
}

/** With an `origin`, times are labelled in seconds from it. Without, by the plant's clock. */
function timeTicks({ start, end, origin }, count) {
  const least = (end - start) / count;
  const step = TIME_STEPS.find((each) => each >= least) ?? 86400 * Math.ceil(least / 86400);
  const part = step >= 86400 ? [5, 10] : [11, step < 60 ? 19 : 16];
  return multiples(step, start, end, origin ?? -60 * zone.offsetMin).map((time) => [
    time,
    origin === undefined ? moment(time).slice(...part) : `${Math.round(time - origin)} s`,
  ]);
}

/** The stretches of points with a value and no gap between them. */
function stretches(points, key, gap) {
  const found = [];
  let last = null;
  for (const point of points) {
    if (point[key] !== null && (!last || point.time - last.time > gap)) found.push([]);
    last = point[key] === null ? null : point;
    if (last) found.at(-1).push(point);
  }
  return found;
}

class Chart {
  constructor(title, keys, { unit, size = 1, digits, span, limits = [] }) {
    Object.assign(this, { title, keys, unit, size, digits, span, limits });
    this.readout = element("span");
    this.svg = shape("svg", { role: "img" });
    this.figure = element("figure", "", element("figcaption", "", `${title}, ${unit}`, this.readout), this.svg);
    this.svg.onpointermove = (event) => this.point(event.clientX - this.svg.getBoundingClientRect().left);
    this.svg.onpointerleave = () => this.point(null);
    new ResizeObserver(() => this.draw()).observe(this.svg);
  }

  value(point, key, end) {
    return (point[key.replace("_", `_${end}_`)] ?? point[key]) / this.size;
  }

  point(offset) {
    this.pointer = offset;
    this.draw();
  }

  draw(view = this.view) {
    this.view = view;
    const { width, height } = this.svg.getBoundingClientRect();
    if (!view || !width) return;
    const known = (key) => view.points.filter((point) => point[key] !== null);
    const extremes = (end) => this.keys.flatMap((key) => known(key).map((point) => this.value(point, key, end)));
    const [least, most] = [Math.min(...extremes("min")), Math.max(...extremes("max"))];
    const [low, high] = [Math.min(least, this.span[0]), Math.max(most, this.span[1])];
    const [right, bottom] = [width - MARGIN.right, height - MARGIN.bottom];
    const x = (time) => MARGIN.left + (Math.max(time - view.start, 0) / (view.end - view.start)) * (right - MARGIN.left);
    const y = (value) => bottom - ((value - low) / (high - low)) * (bottom - MARGIN.top);
    const level = (value, kind) => shape("line", { x1: MARGIN.left, x2: right, y1: y(value), y2: y(value), class: kind });
    const nodes = [];
    for (const [value, label] of valueTicks(low, high)) {
      nodes.push(level(value, "grid"), shape("text", { x: MARGIN.left - 6, y: y(value) + 4, "text-anchor": "end" }, label));
    }
    for (const [time, label] of timeTicks(view, (right - MARGIN.left) / 70)) {
      const anchor = x(time) > right - 25 ? "end" : "middle";
      nodes.push(shape("line", { x1: x(time), x2: x(time), y1: MARGIN.top, y2: bottom, class: "grid" }));
      nodes.push(shape("text", { x: x(time), y: height - 4, "text-anchor": anchor }, label));
    }
    nodes.push(...this.limits.filter((limit) => low <= limit && limit <= high).map((limit) => level(limit, "limit")));
    this.keys.forEach((key, index) => {
      const path = (points, end) => points.map((p) => `${x(p.time).toFixed(1)} ${y(this.value(p, key, end)).toFixed(1)}`).join("L");
      for (const points of stretches(view.points, key, view.gap)) {
        if (view.ranges && !index) nodes.push(shape("path", { d: `M${path(points, "max")}L${path([...points].reverse(), "min")}Z`, class: "range" }));
        nodes.push(shape("path", { d: `M${path(points, "mean")}h0`, class: index ? "mean second" : "mean" }));
      }
    });
    this.svg.replaceChildren(...nodes);
    const range = least <= most ? `${this.text(least)} – ${this.text(most)}` : t("no readings");
    this.svg.setAttribute("aria-label", `${this.title}: ${range} ${this.unit}`);
    this.readout.textContent = this.pointed(known(this.keys[0]), x) ?? (this.keys[1] ? `── ${t("Consumers")}   ╌╌ ${t("Ballast")}` : range);
  }

  text(value) {
    return value.toFixed(this.digits);
  }

  pointed(points, x) {
    if (!this.pointer || !points.length) return null;
    const distance = (point) => Math.abs(x(point.time) - this.pointer);
    const nearest = points.reduce((best, point) => (distance(point) < distance(best) ? point : best));
    const { origin } = this.view;
    const when = origin === undefined ? moment(nearest.time) : `${(nearest.time - origin).toFixed(2)} s`;
    return `${when}: ${this.keys.map((key) => this.text(nearest[key] / this.size)).join(", ")}`;
  }
}

/** Fills a node with a plant's charts. Returns a function that draws a view of points in them. */
export function charts(node, plant) {
  const around = ({ rated, normal }, share) => ({ span: [rated * (1 - share), rated * (1 + share)], limits: normal });
  const { water } = plant;
  const [unit, size] = powerUnit(plant);
  const all = [
    plant.frequency_hz && new Chart(t("Frequency"), ["frequency_hz"], { unit: "Hz", digits: 2, ...around(plant.frequency_hz, 0.02) }),
    new Chart(t("Voltage"), ["voltage_v"], { unit: "V", digits: 0, ...around(plant.voltage_v, 0.05) }),
    new Chart(t("Power"), ["consumer_w", "ballast_w"], { unit, size, digits: size > 1 ? 1 : 0, span: [0, (1.05 * plant.power_w) / size] }),
    water && new Chart(t("Forebay level"), ["level_m"], { unit: "m", digits: 2, span: [water.minimum_m, water.spill_m], limits: [water.minimum_m, water.level_m] }),
    water?.has_valve && new Chart(t("Flow valve"), ["valve_pct"], { unit: "%", digits: 0, span: [0, 100] }),
  ].filter(Boolean);
  node.replaceChildren(...all.map((chart) => chart.figure));
  return (view) => all.forEach((chart) => chart.draw(view));
}
