// A month's report, to read or to print.

import { complain, get } from "./api.js";
import { $, element, moment, power, row, zone, zoneName } from "./dom.js";
import { showQuality } from "./history.js";
import { eventWords } from "./log.js";
import { nameOf, t } from "./words.js";

const MONTHS = 24;
const hours = (value) => (value === null ? "–" : `${value.toFixed(value < 10 ? 2 : 1)} h`);

function lengthOf(duration_s) {
  const whole = Math.round(duration_s);
  if (whole >= 3600) return hours(whole / 3600);
  return whole < 60 ? `${whole} s` : `${Math.floor(whole / 60)} min ${whole % 60} s`;
}

function outageItem(plant, { start, duration_s, cause, later_trips }) {
  const why = cause ? eventWords(plant, cause) : t("No cause was recorded.");
  const later = later_trips.map((trip) => element("span", "", `${moment(trip.time).slice(11)} ${eventWords(plant, trip)}`));
  return element("li", "", element("small", "", `${moment(start)}, ${lengthOf(duration_s)}`), element("span", "", why), ...later);
}

function monthsUpTo(last) {
  const [year, month] = last.split("-").map(Number);
  return Array.from({ length: MONTHS }, (_, back) => new Date(Date.UTC(year, month - 1 - back)).toISOString().slice(0, 7));
}

/** Sets the view up for a plant. Returns a function that loads it. */
export function reportView(plant) {
  async function load() {
    const asked = $("month").value;
    const report = await get(`report?utc_offset_min=${zone.offsetMin}${asked && `&month=${asked}`}`);
    if (asked !== $("month").value) return;
    if (!asked) $("month").replaceChildren(...monthsUpTo(report.month).map((month) => new Option(month)));
    $("report-title").textContent = `${plant.name}, ${report.month}`;
    const [start, end] = [report.recorded_from, report.end].map((time) => moment(time).slice(0, 16));
    $("figures").hidden = report.recorded_from === report.end;
    $("report-span").textContent = $("figures").hidden ? t("There are no records of this month.") : `${t("From {start} to {end}.", { start, end })} ${zoneName()}`;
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
  $("print").onclick = () => load().catch(complain).then(() => print());
  return load;
}
