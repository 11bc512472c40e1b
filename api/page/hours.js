// A circuit's hours: what they mean now, and the dialog that changes them.

import { complain, get, isAllowed, order } from "./api.js";
import { $, ask, button, element, say } from "./dom.js";
import { t } from "./words.js";

const MAX_SPANS = 12;

export const spansInWords = ({ spans }) => (spans.length ? spans.join(", ").replaceAll("-", "–") : t("All day"));

/** When the hours next take the power, or give it back. */
export function nextChange(state, { within, until: time }, running) {
  if (!running) return "";
  if (time && state === "on" && within) return t("Power goes at {time}.", { time });
  return time && state === "out_of_hours" && !within ? t("Power returns at {time}.", { time }) : "";
}

function spanItem(span = "-") {
  const fields = span.replaceAll("24:00", "00:00").split("-").map((value, end) =>
    element("label", "", end ? t("Off at") : t("On at"), Object.assign(element("input"), { type: "time", value })),
  );
  const remove = Object.assign(button("✕", () => (item.remove(), showCount())), { type: "button", ariaLabel: t("Remove") });
  const item = element("li", "row", ...fields, remove);
  return item;
}

function showCount() {
  const count = $("spans-edited").children.length;
  [$("all-day").hidden, $("add-span").hidden] = [count > 0, count >= MAX_SPANS];
}

const entered = () => [...$("spans-edited").children].map((item) => [...item.querySelectorAll("input")].map(({ value }) => value));

export async function editHours(name, path, { spans, from_file }) {
  if (!(await isAllowed())) return;
  $("hours-title").textContent = t("Hours of {name}", { name });
  $("spans-edited").replaceChildren(...(spans.includes("00:00-24:00") ? [] : spans).map((span) => spanItem(span)));
  [$("filed-hours").hidden, $("hours-problem").hidden] = [from_file, true];
  $("add-span").onclick = () => ($("spans-edited").append(spanItem()), showCount());
  $("save-hours").onclick = () => ($("hours-problem").hidden = entered().every(([on, off]) => on && off && on !== off));
  $("hours").oninput = () => ($("hours-problem").hidden = true);
  showCount();
  await ask($("hours"));
  const hours = { yes: entered().map((span) => span.join("-")), filed: null }[$("hours").returnValue];
  if (hours === undefined) return;
  const present = await get(path).catch(complain);
  if (!present) return;
  if (String(present.hours) !== String(spans)) return say(t("Someone else has changed these hours. Look at them, and try again."), true);
  await order("PUT", path, { hours }, t("The hours were changed: {circuits}.", { circuits: name }));
}
