// The event log and the fault records.

import { complain, download, get } from "./api.js";
import { charts } from "./charts.js";
import { $, element, moment, rebuild } from "./dom.js";
import { detail } from "./now.js";
import { isEnglish, phrase, t, titled } from "./words.js";

const PAGE = 200;
const SIGNS = { trip: "■ ", warning: "▲ " };

export const eventWords = (plant, event) => (SIGNS[event.kind] ?? "") + titled(event.kind, phrase(plant, event));

function author(who) {
  if (who === "the button on the board") return t("the button on the board");
  return isEnglish ? who : who.replace(/ at (\S+)$/, ", $1");
}

function eventItem(plant, event) {
  const { time, kind, message, who } = event;
  const [words, more] = [eventWords(plant, event), detail(message)];
  const when = who ? t("{time}, by {name}", { time: moment(time), name: author(who) }) : moment(time);
  return element("li", kind, element("strong", "", words), element("small", "", words.endsWith(more) ? when : `${when}. ${more}`));
}

function recordOption(plant, name) {
  const time = Date.parse(name.replace(/(....)(..)(..T..)(..)(..Z).*/, "$1-$2-$3:$4:$5")) / 1000;
  return new Option(`${moment(time)}: ${phrase(plant, { code: name.slice(17), message: name.slice(17) })}`, name);
}

/** Sets the view up for a plant. Returns a function that loads it. */
export function logView(plant) {
  const draw = charts($("record-charts"), { ...plant, water: null });
  let whole = null, before = null;

  async function showRecord() {
    const name = $("records").value;
    if (!name || name === whole) return;
    const record = await get(`faults/${name}`);
    const points = record.samples.map(([, frequency, voltage_v, consumer_w, ballast_w], index) => ({
      time: record.time_s[index], frequency_hz: frequency || null, voltage_v, consumer_w, ballast_w,
    }));
    whole = record.time_s.at(-1) > 4 ? name : null; // A new record is still growing.
    $("record-cause").textContent = detail(record.message) || phrase(plant, record);
    draw({ points, start: record.time_s[0], end: 5, origin: 0, gap: 1 });
  }

  $("records").onchange = () => showRecord().catch(complain);
  $("record-file").onclick = () => download(`faults/${$("records").value}`, `${$("records").value}.json`);
  $("events-csv").onclick = () => download("events?limit=5000&format=spreadsheet", "events.csv");
  $("newest").onclick = () => turnTo(null);

  async function turnTo(id) {
    before = id;
    await load().catch(complain);
    $("events").scrollTop = 0;
  }

  async function load() {
    const asked = before;
    const [{ events }, { records }] = await Promise.all([get(`events?limit=${PAGE + 1}${asked ? `&before=${asked}` : ""}`), get("faults")]);
    if (asked !== before) return;
    const shown = events.reverse().slice(0, PAGE);
    rebuild($("events"), shown, () => shown.map((event) => eventItem(plant, event)));
    Object.assign($("older"), { hidden: events.length <= PAGE, onclick: () => turnTo(shown.at(-1).id) });
    $("newest").hidden = !before;
    rebuild($("records"), records, () => records.map((name) => recordOption(plant, name)));
    $("record").hidden = !records.length;
    $("no-records").hidden = Boolean(records.length);
    await showRecord();
  }

  return load;
}
