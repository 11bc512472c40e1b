// The knobs of a simulated plant.

import { get, order } from "./api.js";
import { $, press } from "./dom.js";

function show(settings) {
  press($("loads"), settings.load_pct);
  press($("flows"), settings.flow_pct);
  press($("streams"), settings.stream_pct);
  press($("suns"), settings.sun_pct);
  if ($("fault").value !== settings.fault) $("fault").value = settings.fault;
  $("motor").checked = settings.motor;
}

/** Sets the panel up for a plant. Returns a function that loads it, as others may change it too. */
export function panelView(plant) {
  $("panel").hidden = $("simulated").hidden = !plant.simulated;
  if (!plant.simulated) return undefined;
  const has = { stages: plant.stages.length, ac: plant.frequency_hz, forebay: plant.water, solar: plant.solar_w };
  for (const node of $("panel").querySelectorAll("[data-needs]")) node.hidden = !has[node.dataset.needs];

  let changing = false;

  async function load() {
    const settings = await get("simulation");
    if (!changing) show(settings);
  }

  async function change(body) {
    changing = true;
    await order("PATCH", "simulation", body);
    changing = false;
    await load().catch(() => {}); // The banner tells of a lost connection.
  }

  $("loads").onclick = ({ target }) => target.value && change({ load_pct: Number(target.value) });
  $("flows").onclick = ({ target }) => target.value && change({ flow_pct: Number(target.value) });
  $("streams").onclick = ({ target }) => target.value && change({ stream_pct: Number(target.value) });
  $("suns").onclick = ({ target }) => target.value && change({ sun_pct: Number(target.value) });
  $("fault").onchange = ({ target }) => change({ fault: target.value });
  $("motor").onchange = ({ target }) => change({ motor: target.checked });
  return load;
}
