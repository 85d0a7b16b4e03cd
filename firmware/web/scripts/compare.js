// What a running period is compared with: the one before it, up to the same day and the same time of day.
/* global DAY_S, QUARTER_S, addUp, dayAt, haveSameUse, loadPrices, midnight, quartersOf, range, sumDay, summarise, utcOffset */
/* exported periodBefore */
"use strict";

const DIVISIBLE = /_(wh|l|mj|worth)$/;

/** That share of a quarter's or a day's totals. */
function shareOf(totals, share) {
  const members = Object.entries(totals);
  return Object.fromEntries(members.map(([name, value]) => [name, value && DIVISIBLE.test(name) ? Math.round(value * share) : value]));
}

/** Up to when today's use is known. A meter that sends its registers on the hour is behind. */
function knownUntil({ open, now }) {
  const start = midnight(dayAt(now));
  const latest = open.filter(({ time, import_wh }) => time >= start && import_wh !== null).at(-1);
  return latest ? Math.min(now, latest.time + QUARTER_S) : start;
}

/** The same time on the clock, also across a change to summer time. */
function daysEarlier(time, days) {
  const earlier = time - days * DAY_S;
  return earlier + utcOffset(time) - utcOffset(earlier);
}

/** The totals of a day up to the time `end`. Once its quarters are gone, the day counts in proportion. */
async function startOfDay(period, day, end) {
  const whole = period.days.get(day);
  const quarters = await quartersOf(period, day, day + 1);
  if (!haveSameUse(whole, addUp(quarters))) return { ...shareOf(whole, (end - midnight(day)) / DAY_S), isProrated: true };
  const parts = quarters.filter(({ time }) => time < end).map((quarter) => shareOf(quarter, Math.min(1, (end - quarter.time) / QUARTER_S)));
  return sumDay(day, parts, await loadPrices(midnight(day), midnight(day + 1)));
}

/** The totals and the cost of the period that begins on the day `earlier`. */
async function periodBefore(period, earlier) {
  const { first, now } = period;
  const twin = earlier + (dayAt(now) - first); // of today
  if (!period.isRunning || twin >= first) return summarise(period, range(earlier, first));
  const days = new Map(period.days);
  const end = daysEarlier(knownUntil(period), dayAt(now) - twin);
  if (days.has(twin)) days.set(twin, await startOfDay(period, twin, end));
  const { totals, cost } = summarise({ ...period, days, now: end }, range(earlier, twin + 1));
  return { totals: { ...totals, isProrated: days.get(twin)?.isProrated }, cost, isPart: true };
}
