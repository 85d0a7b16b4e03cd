// Turns a reading's fields into labels, and their values into text with sensible digits.
/* global el, moment, number, phrase, row, sentence, t */
/* exported partName, quantity, rows */
"use strict";

const UNITS = {
  w: "W", kwh: "kWh", var: "var", kvarh: "kvarh", va: "VA", kvah: "kVAh", v: "V", a: "A", hz: "Hz",
  pct: "%", m3: "m³", gj: "GJ", s: "s", ms: "ms", dbm: "dBm",
};
const SCALABLE_UNITS = ["W", "var", "VA", "V", "A"];
const VARIANT = /^([ltq]?\d+|n)$/; // a phase, a tariff, a quadrant, or a submeter's number
const CAPITALS = /\b(id|thd|dsmr)\b/g;
const METER_DECIMALS = 7; // at most; further ones come from a transformer ratio
const BREAKER_STATES = [phrase("switched off"), phrase("switched on"), phrase("ready to be switched on")];
const VALVE_STATES = [phrase("shut"), phrase("opened"), phrase("ready to be opened")];

/** The firmware's parts, as the status names them. */
const PART_NAMES = {
  mqtt: "MQTT", raw: phrase("Raw TCP"), modbus: "Modbus", shelly: "Shelly", s1: "S1", wifi: "Wi-Fi", homeassistant: "Home Assistant",
  metrics: "Prometheus", modem: phrase("Mobile modem"), capacity: phrase("Capacity tariff"), meter: phrase("Meter"),
  time: phrase("Clock"), quarters: phrase("History"), update: phrase("Update"), journal: phrase("Journal"),
  publisher: "MQTT", guard: phrase("Counter guard"), panel: phrase("LED and button"), web: phrase("Web server"),
  scripts: phrase("Scripts"),
};
const partName = (part) => t(PART_NAMES[part] ?? part);

/** "voltage_l1_v" has the label "Voltage L1" and the unit "V". */
function describe(name) {
  const words = name.split("_");
  const unit = words.length > 1 && Object.hasOwn(UNITS, words.at(-1)) ? UNITS[words.pop()] : "";
  const stem = words.filter((word) => !VARIANT.test(word)).join(" ").replace(CAPITALS, (word) => word.toUpperCase());
  const variants = words.filter((word) => VARIANT.test(word)).map((word) => word.toUpperCase());
  return { label: [t(sentence(stem)), ...variants].join(" "), unit };
}

/** What a value of this size is divided by, and the prefix that its unit then gets. */
const magnitudeOf = (value) => (Math.abs(value) >= 1e6 ? [1e6, "M"] : Math.abs(value) >= 1e4 ? [1e3, "k"] : [1, ""]);

/** The digits and the unit. The meter's own digits stay, unless a transformer ratio has made them long. */
function measure(value, unit) {
  const decimals = String(value).split(".")[1]?.length ?? 0;
  if (!SCALABLE_UNITS.includes(unit)) return [number(value, decimals <= METER_DECIMALS ? decimals : value < 1e6 ? 3 : 0), unit];
  const [divisor, prefix] = magnitudeOf(value);
  if (!prefix && decimals <= 3) return [number(value), unit];
  const wholeDigits = Math.abs(value / divisor).toFixed(0).length;
  return [number(value / divisor, Math.max(0, 4 - wholeDigits)), prefix + unit];
}

const measureText = (value, unit) => measure(value, unit).join("\u00a0");

function quantity(value, unit) {
  const [digits, scaledUnit] = measure(value, unit);
  return [digits, el("span.unit", " " + scaledUnit)];
}

/** Any member of a reading as text, whether or not this page knows it. */
function show(value, name = "") {
  if (value == null || value === "") return "–";
  if (typeof value === "boolean") return value ? t("yes") : t("no");
  if (Array.isArray(value)) return value.map((item) => show(item)).join("\n") || "–";
  if (typeof value === "object") return Object.entries(value).map(([key, item]) => show(item, key)).join(" · ") || "–";
  if (/(timestamp|period_end)$/.test(name)) return moment(value, { year: "numeric", second: "2-digit" });
  if (name.startsWith("power_factor")) return number(value);
  if (name === "breaker_state") return t(BREAKER_STATES[value] ?? value);
  if (name.endsWith("valve_state")) return t(VALVE_STATES[value] ?? value);
  if (name === "time_source" && value === "network") return t("network");
  const { unit } = describe(name);
  return unit ? measureText(value, unit) : String(value);
}

const rows = (members) => Object.entries(members).map(([name, value]) => row(describe(name).label, show(value, name)));
