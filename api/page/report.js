// A month's report, to read or to print.

import { complain, get } from "./api.js";
import { $, element, moment, power, row } from "./dom.js";
import { showQuality } from "./history.js";
import { eventWords } from "./log.js";
import { nameOf, t } from "./words.js";

const MONTHS = 24;
const hours = (value) => (value === null ? "–" : `${value.toFixed(value < 10 ? 2 : 1)} h`);

function outageItem(plant, { start, duration_s, cause }) {
  const length = duration_s < 3600 ? `${Math.ceil(duration_s / 60)} min` : hours(duration_s / 3600);
  const why = cause ? eventWords(plant, cause) : t("No cause was recorded.");
  return element("li", "", element("small", "", `${moment(start).slice(0, 16)}, ${length}`), why);
}

function monthsUpTo(last) {
  const [year, month] = last.split("-").map(Number);
  return Array.from({ length: MONTHS }, (_, back) => new Date(Date.UTC(year, month - 1 - back)).toISOString().slice(0, 7));
}

/** Sets the view up for a plant. Returns a function that loads it. */
export function reportView(plant) {
  async function load() {
    const asked = $("month").value;
    const report = await get(asked ? `report?month=${asked}` : "report");
    if (asked !== $("month").value) return;
    if (!asked) $("month").replaceChildren(...monthsUpTo(report.month).map((month) => new Option(month)));
    $("report-title").textContent = `${plant.name}, ${report.month}`;
    $("totals").replaceChildren(
      row("td", plant.solar_w ? t("Used, less what the sun gave") : t("Used"), `${report.consumed_kwh.toFixed(1)} kWh`),
      row("td", t("Dumped"), `${report.dumped_kwh.toFixed(1)} kWh`),
      ...[[t("Sent to the neighbour"), report.sent_kwh], [t("Received from the neighbour"), report.received_kwh]]
        .filter(([, kwh]) => kwh !== null)
        .map(([name, kwh]) => row("td", name, `${kwh.toFixed(1)} kWh`)),
      row("td", t("Peak demand"), power(plant, report.peak_w)),
      row("td", t("Running hours"), hours(report.running_h)),
      row("td", t("Outages"), `${report.outages.length} (${hours(report.outage_h)})`),
      row("td", t("Hours with no record"), hours(report.unrecorded_h)),
    );
    $("dark-hours").replaceChildren(...report.circuits.map((each) => row("td", nameOf(plant, "circuits", each.number), hours(each.without_power_h))));
    $("outages").replaceChildren(...(report.outages.length ? report.outages.map((each) => outageItem(plant, each)) : [element("li", "", t("None"))]));
    showQuality($("month-quality"), report.quality, plant);
  }

  $("month").onchange = () => load().catch(complain);
  $("print").onclick = () => print();
  return load;
}
