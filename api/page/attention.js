// What calls an operator who is not looking: the tab's title, a sound, and a clock that is wrong.

import { get, isAllowed, order } from "./api.js";
import { $, moment } from "./dom.js";
import { t } from "./words.js";

const KEY = "tailrace-sound";
const BEEP_EVERY_S = 2, BEEP_S = 0.4;
const CLOCK_TOLERANCE_S = 120;
let audio = null, beepedAt = -Infinity;

export function setUpSound() {
  // A browser lets a page sound only after a touch.
  const wake = () => $("sound").checked && (audio ??= new AudioContext()).resume();
  $("sound").checked = localStorage.getItem(KEY) === "true";
  $("sound").onchange = () => {
    localStorage.setItem(KEY, $("sound").checked);
    if (wake()) beep();
  };
  addEventListener("pointerup", wake);
}

function beep() {
  const tone = new OscillatorNode(audio, { frequency: 880, type: "square" });
  tone.connect(audio.destination);
  tone.start();
  tone.stop((beepedAt = audio.currentTime) + BEEP_S);
}

/** A trip sounds until it has been acknowledged. */
export function announce(plant, { alarms }) {
  const trip = alarms.find(({ level }) => level === "trip");
  const title = `${trip ? `■ ${t("Tripped")} – ` : ""}${plant.name} – Tailrace`;
  if (document.title !== title) document.title = title;
  if (trip && !trip.acknowledged && $("sound").checked && audio?.currentTime > beepedAt + BEEP_EVERY_S) beep();
}

export async function checkClock() {
  const { time, may_set, known_wrong } = await get("clock");
  const agrees = Math.abs(time - Date.now() / 1000) < CLOCK_TOLERANCE_S;
  $("clock").hidden = agrees && !known_wrong;
  $("clock-words").textContent = agrees
    ? t("The controller's clock agrees with this phone's, but its records are later.")
    : t("The controller's clock says {time}, and differs from this phone's.", { time: moment(time).slice(0, 16) });
  $("set-clock").hidden = !(may_set || agrees);
  $("set-clock").onclick = async () => {
    if (await isAllowed()) await order("PUT", "clock", { time: Date.now() / 1000 }, t("The clock was set."));
    await checkClock().catch(() => {}); // The banner tells of a lost connection.
  };
}
