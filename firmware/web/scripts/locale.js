// Numbers, money and times as the browser's locale writes them.
"use strict";

const locale = usableLocale(navigator.language);
/** Months and weekdays are words, so they follow the page's language where the owner has chosen another. */
const wordsLocale = locale.language === language ? locale : new Intl.Locale(language === "no" ? "nb" : language, { region: locale.region });
const formats = new Map();

function usableLocale(tag) {
  try {
    return new Intl.Locale(tag);
  } catch {
    return new Intl.Locale("en-GB"); // some Linux systems say "C" or "en-US@posix"
  }
}

/** Making a format takes far longer than using it. */
function format(Kind, where, options) {
  const key = Kind.name + where + JSON.stringify(options);
  if (!formats.has(key)) formats.set(key, new Kind(where, options));
  return formats.get(key);
}

/** Without `decimals`, a value keeps those that it has: the meter's "0.100" does not become 0.1. */
function number(value, decimals = String(value).split(".")[1]?.length ?? 0) {
  if (!/^-?\d/.test(value) || Number.isNaN(+value)) return String(value);
  const digits = Math.min(decimals, 20);
  return format(Intl.NumberFormat, locale, { minimumFractionDigits: digits, maximumFractionDigits: digits }).format(value);
}

const hasDecimalComma = number(0.5).includes(",");
/** A number's text with the locale's decimal sign, and no other change. */
const withLocalPoint = (text) => (hasDecimalComma ? text.replace(".", ",") : text);

function money(value, currency, decimals = 2) {
  const options = { style: "currency", currency, currencyDisplay: "narrowSymbol", minimumFractionDigits: decimals, maximumFractionDigits: decimals };
  return format(Intl.NumberFormat, locale, options).format(value);
}

function duration(seconds) {
  const [unit, size] = seconds < 120 ? ["second", 1] : seconds < 7200 ? ["minute", 60] : seconds < 172800 ? ["hour", 3600] : ["day", 86400];
  return format(Intl.NumberFormat, wordsLocale, { style: "unit", unit, unitDisplay: "long", useGrouping: false }).format(Math.floor(seconds / size));
}

const dateText = (time, options) => format(Intl.DateTimeFormat, wordsLocale, options).format(new Date(time));
const clockTime = (time, second) => dateText(time, { hour: "2-digit", minute: "2-digit", second, hourCycle: "h23" });

/** A timestamp's date and time as they are written in it, wherever the browser is. */
const asWritten = (timestamp) => Date.parse(`${timestamp.slice(0, 19)}Z`);
const dayOf = (time) => dateText(time, { day: "numeric", month: "short", timeZone: "UTC" });
const moment = (timestamp, options) =>
  dateText(asWritten(timestamp), { day: "numeric", month: "short", hour: "2-digit", minute: "2-digit", hourCycle: "h23", timeZone: "UTC", ...options });
