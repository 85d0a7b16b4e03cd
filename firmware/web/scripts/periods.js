// The periods of History, and the bars that each is drawn in.
"use strict";

const firstOfMonth = (year, month) => Date.UTC(year, month, 1) / 1000 / DAY_S;
const monthsBack = (today, months) => firstOfMonth(dateOf(today).getUTCFullYear(), dateOf(today).getUTCMonth() - months);

/** `start(today, back)` is the first day of the period that is `back` before the present one. */
const PERIODS = {
  day: {
    start: (today, back) => today - back,
    title: (first) => dayText(first, { weekday: "short", day: "numeric", month: "long", year: "numeric" }),
  },
  week: {
    start: (today, back) => today - ((dateOf(today).getUTCDay() + 6) % 7) - 7 * back,
    title: (first) => `${dayText(first, { day: "numeric", month: "short" })} – ${longDay(first + 6)}`,
    tick: (day) => dayText(day, { weekday: "short" }),
  },
  month: {
    start: monthsBack,
    title: (first) => dayText(first, { month: "long", year: "numeric" }),
    tick: (day) => String(dateOf(day).getUTCDate()),
  },
  year: {
    start: (today, back) => firstOfMonth(dateOf(today).getUTCFullYear() - back, 0),
    title: (first) => dayText(first, { year: "numeric" }),
    tick: (day) => dayText(day, { month: "short" }),
  },
};

/** A bar has a `label`, perhaps a `tick`, and `totals`. One of whole days also has their `cost`. */
function quarterBars(day, quarters) {
  const byTime = new Map(quarters.map((quarter) => [quarter.time, quarter]));
  return range(midnight(day), midnight(day + 1), QUARTER_S).map((time) => ({
    label: `${wallClock(time)}–${wallClock(time + QUARTER_S)}`,
    tick: /^(00|03|06|09|12|15|18|21):00/.test(wallClock(time)) && wallClock(time),
    totals: byTime.get(time) ?? {},
  }));
}

function dayBars(period, first, end) {
  const { kind } = period;
  const groups = groupBy(range(first, end), (day) => (kind === "year" ? monthsBack(day, 0) : day));
  return [...groups].map(([day, numbers]) => ({
    label: kind === "year" ? PERIODS.month.title(day) : shortDay(day),
    tick: PERIODS[kind].tick(day),
    ...summarise(period, numbers),
  }));
}
