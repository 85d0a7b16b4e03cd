// Fetches use by day. The days that the dongle has not summed yet are summed here, as journal/summing.py does.
"use strict";

const LONG_PATIENCE = { patience: 180000 };
const NIGHT_S = 5 * HOUR_S;
const WAYS = ["import", "export"];
const tariffsOf = (way) => [1, 2, 3, 4].map((tariff) => `${way}_t${tariff}_wh`);
const SUMMED = ["import_wh", "export_wh", "gas_l", "water_l", "heat_mj", "slave_wh", ...WAYS.flatMap(tariffsOf), "estimated_hours"];

const records = ({ fields, rows: table }) => table.map((values) => Object.fromEntries(fields.map((name, index) => [name, values[index]])));
const span = (from, to) => `?from=${from}&to=${to}`;
const sum = (values) => values.reduce((total, value) => total + value, 0);
const range = (from, to, step = 1) => Array.from({ length: Math.ceil((to - from) / step) }, (_, index) => from + index * step);

function groupBy(items, keyOf) {
  const groups = new Map();
  for (const item of items) groups.get(keyOf(item))?.push(item) ?? groups.set(keyOf(item), [item]);
  return groups;
}

/** The dongle's own time, or the browser's while it has none. Also learns its zone. */
async function loadNow() {
  const answer = await call("/api/days" + span(0, 0));
  zone = answer.zone;
  return answer.now ?? Math.floor(Date.now() / 1000);
}

const loadQuarters = async (from, to) => records(await call(`/api/quarters${span(from, to)}&detail=1`, LONG_PATIENCE));
const loadContracts = async () => (await call("/api/contracts")).contracts;

/** The currency, and by each quarter's time the day-ahead price of a kWh in millionths. */
async function loadPrices(from, to) {
  const { start, step, currency, per_kwh } = await call("/api/prices" + span(from, to), LONG_PATIENCE);
  const known = per_kwh.flatMap((price, index) => (price === null ? [] : [[start + index * step, Math.round(price * 1e6)]]));
  return { currency, at: new Map(known) };
}

/**
 * The `days` from `first` to the one before `end`, as totals by day; one that is absent was not recorded.
 * Those from `until` on are summed here, from the `open` quarters.
 */
async function loadDays(first, end) {
  const answer = await call("/api/days" + span(midnight(first), midnight(end)), LONG_PATIENCE);
  const days = new Map(records(answer).map((totals) => [dayAt(totals.time), totals]));
  const openDay = dayAt(answer.open_day);
  if (end <= openDay) return { days, until: midnight(end), open: [] };
  const until = first <= openDay ? answer.until : midnight(first);
  const open = await loadQuarters(until, midnight(end));
  const summed = sumByDay(open, await loadPrices(until, midnight(end)), openDay);
  return { days: new Map([...days, ...summed]), until, open };
}

/** Just after a change of the zone, the first day may begin before its midnight. */
function sumByDay(quarters, prices, firstDay = 0) {
  const byDay = groupBy(quarters, ({ time }) => Math.max(firstDay, dayAt(time)));
  return new Map([...byDay].map(([day, own]) => [day, sumDay(day, own, prices)]));
}

/** Of the days from `first` to before `end`. Those that `loadDays` has seen are not fetched again, so that both agree. */
async function quartersOf({ until, open }, first, end) {
  const closed = midnight(first) < until ? await loadQuarters(midnight(first), Math.min(until, midnight(end))) : [];
  return [...closed, ...open.filter(({ time }) => time >= midnight(first) && time < midnight(end))];
}

/** What none of the items knows stays null. */
function addUp(items) {
  const known = (name) => items.map((item) => item[name]).filter((value) => value != null);
  const totals = Object.fromEntries(SUMMED.map((name) => [name, known(name).length ? sum(known(name)) : null]));
  totals.peak_w = known("peak_w").length ? Math.max(...known("peak_w")) : null;
  return totals;
}

function sumDay(day, quarters, prices) {
  const hours = [...groupBy(quarters, ({ time }) => Math.floor(time / HOUR_S)).values()];
  const isQuiet = (hour) => hour.length === 4 && hour.every((quarter) => quarter.import_wh !== null && !quarter.export_wh);
  const nights = hours.filter((hour) => hour[0].time - midnight(day) < NIGHT_S && isQuiet(hour)).map((hour) => addUp(hour).import_wh);
  const totals = {
    ...addUp(quarters),
    base_w: nights.length ? Math.min(...nights) : null,
    quarters: quarters.filter((quarter) => quarter.import_wh !== null).length,
    estimated_hours: hours.filter((hour) => hour.some((quarter) => quarter.estimated_hour)).length,
    currency: prices.currency,
  };
  for (const way of WAYS) {
    for (const [kind, priceAt] of [[way, (time) => prices.at.get(time)], [`${way}_hourly`, (time) => hourlyPrice(prices, time)]]) {
      const priced = quarters.filter(({ time }) => priceAt(time) !== undefined);
      totals[`${kind}_priced_wh`] = sum(priced.map((quarter) => quarter[`${way}_wh`] ?? 0));
      totals[`${kind}_worth`] = Math.round(sum(priced.map((quarter) => (quarter[`${way}_wh`] ?? 0) * priceAt(quarter.time))));
    }
  }
  return totals;
}

/** The mean of all four quarters, or undefined. */
function hourlyPrice(prices, time) {
  const start = time - (time % HOUR_S);
  const four = range(start, start + HOUR_S, QUARTER_S).map((quarter) => prices.at.get(quarter));
  return four.includes(undefined) ? undefined : sum(four) / 4;
}
