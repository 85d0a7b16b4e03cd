// What a running period is compared with: the one before it, up to the same day and the same time of day.
/* global DAY_S, QUARTER_S, addUp, dayAt, haveSameUse, loadPrices, midnight, quartersOf, range, sumDay, summarise */
/* exported periodBefore */
"use strict";

const DIVISIBLE = /_(wh|l|mj|worth)$/;

/** That share of a quarter's or a day's totals. */
function shareOf(totals, share) {
  const members = Object.entries(totals);
  return Object.fromEntries(members.map(([name, value]) => [name, value && DIVISIBLE.test(name) ? Math.round(value * share) : value]));
}

/** Seconds since midnight of which the use is known. A meter that sends its registers on the hour is behind. */
function knownOfToday({ open, now }) {
  const start = midnight(dayAt(now));
  const latest = open.filter(({ time, import_wh }) => time >= start && import_wh !== null).at(-1);
  return latest ? Math.min(now, latest.time + QUARTER_S) - start : 0;
}

/** The totals of a day's first seconds. Once its quarters are gone, the day counts in proportion. */
async function startOfDay(period, day, seconds) {
  const [whole, end] = [period.days.get(day), midnight(day) + seconds];
  const quarters = await quartersOf(period, day, day + 1);
  if (!haveSameUse(whole, addUp(quarters))) return { ...shareOf(whole, seconds / DAY_S), isProrated: true };
  const parts = quarters.filter(({ time }) => time < end).map((quarter) => shareOf(quarter, Math.min(1, (end - quarter.time) / QUARTER_S)));
  return sumDay(day, parts, await loadPrices(midnight(day), midnight(day + 1)));
}

/** The totals and the cost of the period that begins on the day `earlier`. */
async function periodBefore(period, earlier) {
  const { first, now } = period;
  const twin = earlier + (dayAt(now) - first); // of today
  if (!period.isRunning || twin >= first) return summarise(period, range(earlier, first));
  const [days, seconds] = [new Map(period.days), knownOfToday(period)];
  if (days.has(twin)) days.set(twin, await startOfDay(period, twin, seconds));
  const { totals, cost } = summarise({ ...period, days, now: midnight(twin) + seconds }, range(earlier, twin + 1));
  return { totals: { ...totals, isProrated: days.get(twin)?.isProrated }, cost, isPart: true };
}
