// Stored charts, energy by day and power quality.

import { complain, download, get } from "./api.js";
import { charts } from "./charts.js";
import { $, element, press, row, zone } from "./dom.js";
import { t } from "./words.js";

function showEnergy({ total, days }) {
  const most = Math.max(...days.map((day) => day.consumed_kwh + day.dumped_kwh));
  const amounts = (day) => [day.consumed_kwh, day.dumped_kwh].map((kwh) => kwh.toFixed(kwh < 10 ? 2 : kwh < 1000 ? 1 : 0));
  const bar = (day) => {
    const parts = [["solid", day.consumed_kwh], ["hatched", day.dumped_kwh]].map(([kind, kwh]) => {
      const part = element("i", kind);
      part.style.width = `${(100 * kwh) / most}%`;
      return part;
    });
    return element("td", "", element("div", "split", ...parts));
  };
  $("energy").replaceChildren(
    row("th", "kWh", t("Used"), t("Dumped"), ""),
    ...days.reverse().map((day) => row("td", day.date, ...amounts(day), bar(day))),
    row("td", t("All time"), ...amounts(total), ""),
  );
}

export function showQuality(table, quality, plant) {
  const [rated, [low, high]] = [plant.frequency_hz?.rated, quality.voltage_band_v];
  const share = (title, pct) => [title, pct, `${pct?.toFixed(1)} %`, "95 %", pct >= 95];
  const extreme = (title, hz, limit) => [title, hz, `${hz?.toFixed(1)} Hz`, `${limit.toFixed(1)} Hz`, Math.abs(hz / rated - 1) <= 0.15];
  const lines = [
    share(`${t("Frequency")} ±2 %`, quality.frequency_in_band_pct),
    share(`${t("Voltage")} ${plant.kind === "battery" ? `${t("{low} to {high}", { low, high })} V` : "±10 %"}`, quality.voltage_in_band_pct),
    extreme(t("Lowest frequency"), quality.frequency_min_hz, 0.85 * rated),
    extreme(t("Highest frequency"), quality.frequency_max_hz, 1.15 * rated),
  ].filter(([, value]) => value !== null);
  const verdict = (good) => element("td", good ? "" : "warning", good ? `✓ ${t("Met")}` : `▲ ${t("Missed")}`);
  table.replaceChildren(
    row("th", lines.length ? "" : t("No consumers were on."), t("Found"), t("Limit"), ""),
    ...lines.map(([title, , found, limit, good]) => row("td", title, found, limit, verdict(good))),
  );
}

/** Sets the view up for a plant. Returns a function that loads it. */
export function historyView(plant) {
  const draw = charts($("history-charts"), plant);
  let span = 3600;
  $("standard").hidden = plant.kind === "battery"; // It is judged by its own levels.

  async function load() {
    const asked = span;
    press($("spans"), span);
    const days = Math.max(Math.ceil(span / 86400), 14);
    const [history, energy, quality] = await Promise.all([
      get(`history?last_s=${span}`),
      get(`energy?days=${days}&utc_offset_min=${zone.offsetMin}`),
      get("quality"),
    ]);
    if (asked !== span) return;
    draw({ ...history, gap: 1.5 * history.step_s, ranges: true });
    showEnergy(energy);
    showQuality($("quality"), quality, plant);
  }

  $("spans").onclick = ({ target }) => {
    span = Number(target.value) || span;
    load().catch(complain);
  };
  $("history-csv").onclick = () => download(`history?last_s=${span}&points=5000&format=spreadsheet`, "history.csv");
  return load;
}
