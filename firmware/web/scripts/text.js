// Builds elements, and turns field names into labels. Text from the dongle never passes through HTML.
"use strict";

const $ = (selector, within = document) => within.querySelector(selector);

/** `el("p.lead", {title: "x"}, "text", child)`. Children that are null or false are left out. */
function el(selector, ...children) {
  const [tag, ...classes] = selector.split(".");
  const element = document.createElement(tag);
  element.classList.add(...classes);
  if (children[0]?.constructor === Object) Object.assign(element, children.shift());
  return fill(element, ...children);
}

function fill(element, ...children) {
  element.replaceChildren(...children.flat().filter((child) => child != null && child !== false));
  return element;
}

/** Leaves unchanged text alone, so that a screen reader does not repeat it. */
function say(element, text, tone = "") {
  if (element.textContent !== text) element.textContent = text;
  setTone(element, tone);
}

function setTone(element, tone) {
  for (const name of ["good", "warn", "bad", "export"]) element.classList.toggle(name, name === tone);
}

const UNITS = {
  w: "W", kwh: "kWh", var: "var", kvarh: "kvarh", va: "VA", kvah: "kVAh", v: "V", a: "A", hz: "Hz",
  pct: "%", m3: "m³", gj: "GJ", s: "s", ms: "ms", dbm: "dBm",
};
const CAPITALS = /\b([ltq]\d+|s1|n|id|thd|crc|dsmr|mqtt|ssid|apn|pin|ca|ct|vt|tcp)\b/g;

const sentence = (text) => text.charAt(0).toUpperCase() + text.slice(1);

/** "voltage_l1_v" has the label "Voltage L1" and the unit "V". */
function describe(name) {
  const words = name.split("_");
  const unit = words.length > 1 && Object.hasOwn(UNITS, words.at(-1)) ? UNITS[words.pop()] : "";
  return { label: sentence(words.join(" ").replace(CAPITALS, (word) => word.toUpperCase())), unit };
}

/** Any member of a reading or of the status as text, whether or not this page knows it. */
function show(value, name = "") {
  if (value == null || value === "") return "–";
  if (typeof value === "boolean") return value ? t("yes") : t("no");
  if (Array.isArray(value)) return value.map((item) => show(item)).join("\n") || "–";
  if (typeof value === "object") {
    return Object.entries(value).map(([key, item]) => show(item, key)).join(" · ") || "–";
  }
  const { unit } = describe(name);
  return unit ? `${number(value)}\u00a0${unit}` : String(value);
}

const row = (label, text) => el("div", el("dt", label), el("dd", text));
const rows = (members) => Object.entries(members).map(([name, value]) => row(describe(name).label, show(value, name)));
const sorted = (members) => Object.fromEntries(Object.entries(members).sort(([a], [b]) => a.localeCompare(b)));
const quantity = (value, unit) => [number(value), el("span.unit", " " + unit)];

function tile(tone, title, value, notes = []) {
  return el(`section.card.tile.${tone}`, el("h2", title), el("p.value", value), notes.map((note) => note && el("small", note)).filter(Boolean));
}

/** A bar for each share, from 0 to 1. All but the first are faint. */
function gauge(...shares) {
  return el("div.gauge", shares.map((share) => {
    const bar = el("i");
    bar.style.width = `${100 * Math.min(share || 0, 1)}%`;
    return bar;
  }));
}
