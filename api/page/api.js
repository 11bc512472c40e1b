// The HTTP API. The token travels only in a header, so the stream is read with fetch.

import { $, ask, say } from "./dom.js";
import { isEnglish, knownParts, t } from "./words.js";

const KEY = "tailrace-access";
const SILENCE_MS = 3000;
const TIMEOUT_MS = 20000;
// A browser sends a request again if its connection closes unanswered. Only a stop may act that late.
const ORDER_MS = 6000;
const NO_ANSWER = t("The controller did not answer. Check the connection.");
const NEEDS_TOKEN = t("Refused: nothing was changed, as that needs the token.");
const BAD_LINK = t("The link's token is wrong or damaged. Scan the QR code again, or ask the installer.");
const isToken = (text) => /^[ -~]+$/.test(text);
let offered = null; // A link's token, until the controller has judged it.
let access = JSON.parse(sessionStorage.getItem(KEY) ?? localStorage.getItem(KEY));

/** Takes the token of a QR code's link, and leaves it in neither the address bar nor the history. */
export function pair() {
  if (!location.hash.startsWith("#token")) return;
  try {
    offered = decodeURIComponent(location.hash.slice("#token=".length));
  } catch {
    offered = "";
  }
  history.replaceState(null, "", location.pathname);
}

/** Keeps that token only if the controller takes it. It throws if there is no answer. */
export async function checkPairing() {
  if (offered === null) return;
  const entered = { token: offered, operator: access?.operator ?? "" };
  const taken = await isTaken(entered);
  offered = null;
  if (taken) keep(entered, localStorage);
  else say(BAD_LINK, true);
}

async function isTaken(entered) {
  return isToken(entered.token) && (await send("setpoints", { method: "PATCH", body: {}, as: entered })).status !== 401;
}

function keep(entered, storage) {
  lock();
  storage.setItem(KEY, JSON.stringify((access = entered)));
  showLock();
}

export const isUnlocked = () => access !== null;

export function lock() {
  access = null;
  sessionStorage.removeItem(KEY);
  localStorage.removeItem(KEY);
  showLock();
}

export function showLock() {
  $("lock").textContent = access ? t("Lock") : t("Unlock");
}

function send(path, { method = "GET", body, as = access, signal = AbortSignal.timeout?.(TIMEOUT_MS) } = {}) {
  const headers = {};
  if (as) {
    headers.Authorization = `Bearer ${as.token}`;
    headers["X-Operator"] = String.fromCharCode(...new TextEncoder().encode(as.operator));
  }
  return fetch(`api/v1/${path}`, { method, headers, signal, body: JSON.stringify(body), cache: "no-store" });
}

/** Asks for the token until the controller takes one. Resolves to false if the operator gives up. */
export async function unlock(reason) {
  const fields = $("unlock").querySelector("form").elements;
  for (;;) {
    $("unlock-reason").textContent = `${reason} ${t("Scan the installer's QR code, or type the token.")}`;
    const agreed = await ask($("unlock"));
    const entered = { token: fields.token.value.trim(), operator: fields.operator.value };
    fields.token.value = "";
    if (!agreed) return false;
    const taken = await isTaken(entered).catch(() => null);
    if (taken) {
      keep(entered, fields.remember.checked ? localStorage : sessionStorage);
      return true;
    }
    reason = taken === null ? NO_ANSWER : t("That token was refused.");
  }
}

async function checked(response) {
  if (response.ok) return response;
  const problem = await response.json().catch(() => ({}));
  throw Object.assign(new Error(problem.detail ?? `Error ${response.status}.`), { status: response.status });
}

export const get = async (path) => (await checked(await send(path))).json();

function translated({ status, message }) {
  const parts = knownParts(message);
  if (status === 401) return NEEDS_TOKEN;
  if (status === 409) return `${t("Refused: that is not possible now.")} ${parts || t("Look at the alarms.")}`;
  return status >= 500 ? parts || NO_ANSWER : t("Refused: check the value.");
}

export function complain(error) {
  say(!error.status ? NO_ANSWER : isEnglish ? error.message : translated(error), true);
}

/** Resolves to whether there is a token, after asking for it if there was none. */
export async function isAllowed() {
  if (access || (await unlock(t("Changes need the token.")))) return true;
  say(NEEDS_TOKEN, true);
  return false;
}

/** Gives an order, and says how it went: `done` is a text, or makes one from the answer. Resolves to the answer, or to null. */
export async function order(method, path, body, done) {
  if (!(await isAllowed())) return null;
  try {
    const signal = path === "stop" ? undefined : AbortSignal.timeout?.(ORDER_MS);
    const answer = await (await checked(await send(path, { method, body, signal }))).json();
    if (done) say(typeof done === "function" ? done(answer) : done);
    return answer;
  } catch (error) {
    if (error.status === 401) lock();
    complain(error);
    return null;
  }
}

export async function download(path, name) {
  try {
    const href = URL.createObjectURL(await (await checked(await send(path))).blob());
    Object.assign(document.createElement("a"), { href, download: name }).click();
    setTimeout(() => URL.revokeObjectURL(href), TIMEOUT_MS);
  } catch (error) {
    complain(error);
  }
}

/** Passes on each status. It ends, or throws, when the stream breaks or falls silent. */
export async function stream(onStatus) {
  const abort = new AbortController();
  let timer = setTimeout(() => abort.abort(), SILENCE_MS);
  try {
    const reader = (await checked(await send("stream", { signal: abort.signal }))).body.getReader();
    const decoder = new TextDecoder();
    for (let text = "", chunk; !(chunk = await reader.read()).done; ) {
      clearTimeout(timer);
      timer = setTimeout(() => abort.abort(), SILENCE_MS);
      const events = (text + decoder.decode(chunk.value, { stream: true })).split("\n\n");
      text = events.pop();
      for (const event of events) onStatus(JSON.parse(event.slice("data: ".length)));
    }
  } finally {
    clearTimeout(timer);
    abort.abort();
  }
}
