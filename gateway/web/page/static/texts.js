// Chooses the language, and words sentences, numbers and times in it. The catalogues are in texts/.
import { get } from "./api.js";
import { $, write } from "./dom.js";

const LANGUAGES = [...$("language").options].map((option) => option.value);
export const NOTHING = "–";

let language = null;
let catalogue = null;
const formats = new Map();

// The address comes first (?lang=de), then the config, and then the browser's own list.
function wanted(configured) {
  const asked = new URLSearchParams(location.search).get("lang");
  const codes = [asked, configured, ...navigator.languages].map((code) => code?.toLowerCase().split("-")[0]);
  return codes.find((code) => LANGUAGES.includes(code)) ?? "en";
}

// Returns false if there is no catalogue yet. While the gateway is away, the last one stays.
export async function loadLanguage(configured) {
  const code = wanted(configured);
  const loaded = code !== language && (await get(`texts/${code}.json`).catch(() => null));
  if (loaded) {
    [language, catalogue] = [code, loaded];
    formats.clear();
    document.documentElement.lang = $("language").value = code;
    for (const each of document.querySelectorAll("[data-text]")) write(each, text(each.dataset.text));
    for (const each of document.querySelectorAll("[data-label]")) each.setAttribute("aria-label", text(each.dataset.label));
  }
  return catalogue !== null;
}

$("language").onchange = ({ target }) => history.replaceState(null, "", `?lang=${target.value}`);

const fill = (template, facts) => template.replace(/\{(\w+)\}/g, (_, name) => facts[name] ?? "?");

export const text = (key, facts = {}) => fill(catalogue.words[key], facts);

// Returns what has happened (title) and what the operator should do (action).
export function describe({ code, facts }) {
  // A journal can hold the alarms of a newer plugpath.
  const { title, action } = catalogue.conditions[code] ?? { title: code, action: "" };
  const presses = { retry: text("retry"), confirm: text("confirm", facts), no_press: text("no_press") };
  const words = { ...facts, kind: facts.kind && text(facts.kind), ...presses };
  return { title: fill(title, words), action: fill(action, words) };
}

// A format is slow to build, and the page needs some of them four times a second.
function format(kind, options) {
  const key = JSON.stringify(options);
  if (!formats.has(key)) formats.set(key, new Intl[kind](language, options));
  return formats.get(key);
}

export function number(value, decimals = 0, style = {}) {
  if (value === null || value === undefined) return NOTHING;
  const digits = { minimumFractionDigits: decimals, maximumFractionDigits: decimals };
  return format("NumberFormat", { ...digits, ...style }).format(value);
}

export const percent = (value, decimals = 0) => number(value === null ? null : value / 100, decimals, { style: "percent" });
export const metres = (mm) => `${number(mm / 1000, 1)}\u00a0m`;

const TIME = { hour: "2-digit", minute: "2-digit", hourCycle: "h23" };
export const clock = (moment) => format("DateTimeFormat", TIME).format(new Date(moment));

// The day is left out if it is today.
export function dayAndClock(moment) {
  const date = new Date(moment);
  if (date.toDateString() === new Date().toDateString()) return clock(date);
  return format("DateTimeFormat", { month: "short", day: "numeric", ...TIME }).format(date);
}

export function duration(ms) {
  const [unit, size] = ms < 90e3 ? ["second", 1e3] : ms < 90 * 60e3 ? ["minute", 60e3] : ["hour", 3600e3];
  return number(Math.max(ms / size, 1), unit === "hour" ? 1 : 0, { style: "unit", unit });
}
