// The tie to a neighbouring plant: its state on Now, and its orders on Control.

import { order } from "./api.js";
import { CLEAR, risky } from "./control.js";
import { $, power, setText } from "./dom.js";
import { t } from "./words.js";

const STATES = {
  open: t("The tie is open."),
  joining: t("The sets are being brought into step."),
  closed: t("The tie is closed."),
  parting: t("The exchange is being brought to nothing."),
  stuck: t("The tie's contactor is stuck closed. Open its isolator."),
  by_hand: t("The tie is switched by hand."),
  unknown: t("The state of the tie is not known."),
};

function inWords(plant, { state, export_w, line_v, sent_kwh, received_kwh }) {
  const words = [STATES[state]];
  if (state === "open" && line_v !== null) words.push(t("The line has {volts} V.", { volts: line_v.toFixed(0) }));
  if (["closed", "parting", "stuck"].includes(state) && export_w !== null) {
    words.push(export_w < 0 ? t("Receiving {power}.", { power: power(plant, -export_w) }) : t("Sending {power}.", { power: power(plant, export_w) }));
  }
  if (sent_kwh !== null) words.push(`${t("Sent to the neighbour")}: ${sent_kwh.toFixed(1)} kWh. ${t("Received from the neighbour")}: ${received_kwh.toFixed(1)} kWh.`);
  return words.join(" ");
}

/** Sets the parts up for a plant. Returns a function that follows the status, which is null while it is old. */
export function tieView(plant) {
  $("tie").hidden = $("tie-orders").hidden = !plant.has_tie;
  $("join").onclick = () => risky(t("Join the neighbour?"), CLEAR, t("Join"), "POST", "tie", { order: "join" }, t("An order was given to join the neighbour."));
  $("energise").onclick = () => risky(t("Energise the dead line?"), CLEAR, t("Energise the line"), "POST", "tie", { order: "energise" }, t("An order was given to energise the line."));
  $("part").onclick = () => order("POST", "tie", { order: "part" }, t("An order was given to part from the neighbour."));
  return (status) => {
    if (!plant.has_tie) return;
    const { tie, state } = status ?? { tie: { state: "unknown", sent_kwh: null } };
    for (const id of ["tie-words", "tie-state"]) setText($(id), inWords(plant, tie));
    $("join").disabled = $("energise").disabled = tie.state !== "open" || state !== "regulating";
    $("part").disabled = ["open", "by_hand"].includes(tie.state);
  };
}
