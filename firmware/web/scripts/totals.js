// Fetches use by day. The days that the dongle has not summed yet are summed here, as journal/summing.py does.
"use strict";

const LONG_PATIENCE = { patience: 180000 };
const NIGHT_S = 5 * HOUR_S;
const TARIFFS = ["import_t1_wh", "import_t2_wh", "import_t3_wh", "import_t4_wh"];
const SUMMED = ["import_wh", "export_wh", "gas_l", "water_l", ...TARIFFS];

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

/** Totals by day, from day `first` to the one before `end`. A day that is absent was not recorded. */
async function loadDays(first, end) {
  const answer = await call("/api/days" + span(midnight(first), midnight(end)), LONG_PATIENCE);
  const days = new Map(records(answer).map((totals) => [dayAt(totals.time), totals]));
  const from = Math.max(answer.until, midnight(first));
  if (from < midnight(end)) {
    const summed = sumByDay(await loadQuarters(from, midnight(end)), await loadPrices(from, midnight(end)));
    for (const [day, totals] of summed) if (!(days.get(day)?.quarters > totals.quarters)) days.set(day, totals);
  }
  return days;
}

function sumByDay(quarters, prices) {
  const byDay = groupBy(quarters, ({ time }) => dayAt(time));
  return new Map([...byDay].map(([day, own]) => [day, sumDay(day, own, prices)]));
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
    currency: prices.currency,
  };
  for (const way of ["import", "export"]) {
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
