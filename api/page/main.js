// Keeps the page connected, switches its views, and marks it stale when no news comes.

import { checkPairing, complain, get, isUnlocked, lock, pair, showLock, stream, unlock } from "./api.js";
import { announce, checkClock, setUpSound } from "./attention.js";
import { controlView } from "./control.js";
import { $, zone, zoneName } from "./dom.js";
import { historyView } from "./history.js";
import { logView } from "./log.js";
import { nowView, showBanner } from "./now.js";
import { panelView } from "./panel.js";
import { reportView } from "./report.js";
import { tieView } from "./tie.js";
import { setUpWords, t } from "./words.js";

const STALE_MS = 1200;
const DRAW_MS = 250;
const RETRY_MS = 1000;
const REFRESH_MS = { now: 3000, history: 15000, report: 15000, log: 3000, control: 3000 };

let plant = null, now, control, showTie, loaders = {};
let status = null, heardAt = performance.now(), locked = false, loadedAt = 0;
// A view loads once at a time. Requests that hang would take the connection that a stop needs.
const loading = new Set();

const currentView = () => (["history", "report", "log", "control"].find((name) => location.hash === `#${name}`) ?? "now");

function showView() {
  const view = currentView();
  for (const node of document.querySelectorAll("[data-view]")) node.hidden = node.dataset.view !== view;
  for (const link of document.querySelectorAll("nav a")) {
    if (link.hash === `#${view}`) link.setAttribute("aria-current", "page");
    else link.removeAttribute("aria-current");
  }
  loadedAt = performance.now();
  if (!loaders[view] || loading.has(view)) return;
  loading.add(view);
  loaders[view]().catch(complain).finally(() => loading.delete(view));
}

function tick() {
  const silentMs = performance.now() - heardAt;
  const silent = silentMs > STALE_MS;
  document.body.classList.toggle("stale", silent || !status?.link.connected);
  if (locked || silent) {
    control?.show(null);
    showTie?.(null);
  }
  if (locked) {
    showBanner("", t("Locked"), t("This plant shows itself only with its token."));
  } else if (silent) {
    showBanner("trip", t("No contact with the controller"), t("These readings are old."));
  } else if (status) {
    now.show(status);
    control.show(status);
    showTie(status);
    if (!document.hidden && performance.now() - loadedAt > REFRESH_MS[currentView()]) showView();
  }
}

async function connect() {
  await checkPairing();
  const found = await get("plant");
  if (JSON.stringify(found) !== JSON.stringify(plant)) {
    // The last minute comes from the disk, and the controls must not wait for that.
    const stored = get("history?last_s=60").then(({ points }) => points, () => []);
    [plant, status] = [found, null];
    zone.offsetMin = plant.utc_offset_min;
    $("zone").textContent = t("Times are the plant's own: {zone}.", { zone: zoneName() });
    $("name").textContent = plant.name;
    now = nowView(plant);
    stored.then(now.recall);
    control = controlView(plant);
    showTie = tieView(plant);
    loaders = { now: panelView(plant), history: historyView(plant), report: reportView(plant), log: logView(plant), control: control.load };
  }
  locked = false;
  showView();
  checkClock().catch(complain);
  await stream((news) => {
    [status, heardAt] = [news, performance.now()];
    now.take(news);
    announce(plant, news);
  });
}

async function stayConnected() {
  for (;;) {
    const error = await connect().catch((failure) => failure);
    if (error?.status === 401 && !locked) {
      lock();
      locked = true;
      await unlock(t("This plant shows itself only with its token."));
    } else {
      await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
    }
  }
}

function setUpTheme() {
  const system = matchMedia("(prefers-color-scheme: dark)");
  const apply = () => {
    const chosen = localStorage.getItem("tailrace-theme");
    document.documentElement.classList.toggle("dark", chosen ? chosen === "dark" : system.matches);
  };
  $("theme").onclick = () => {
    localStorage.setItem("tailrace-theme", document.documentElement.classList.contains("dark") ? "light" : "dark");
    apply();
  };
  system.onchange = apply;
  apply();
}

setUpWords($("language"));
setUpSound();
setUpTheme();
showLock();
pair();
showView();
$("lock").onclick = () => (isUnlocked() ? lock() : unlock(t("Changes need the token.")));
addEventListener("hashchange", () => {
  pair();
  checkPairing().catch(complain);
  showView();
});
setInterval(tick, DRAW_MS);
stayConnected();
