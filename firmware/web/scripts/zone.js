// The dongle's time zone, by the rules of meterport/timestamps.py. Times are Unix seconds; days count from 1970.
"use strict";

const [QUARTER_S, HOUR_S, DAY_S] = [900, 3600, 86400];
const STANDARD_HOURS = { WET: 0, CET: 1, EET: 2 };
let zone = "CET"; // /api/days tells

function utcOffset(time) {
  const fixed = zone.match(/^([+-])(\d\d):(\d\d)$/);
  if (fixed) return `${fixed[1]}1` * (fixed[2] * HOUR_S + fixed[3] * 60);
  if (!Object.hasOwn(STANDARD_HOURS, zone)) return 0;
  const year = new Date(time * 1000).getUTCFullYear();
  const change = (month) => Date.UTC(year, month, 31 - new Date(Date.UTC(year, month, 31)).getUTCDay(), 1) / 1000;
  return (STANDARD_HOURS[zone] + (change(2) <= time && time < change(9))) * HOUR_S;
}

const dayAt = (time) => Math.floor((time + utcOffset(time)) / DAY_S);
const midnight = (day) => day * DAY_S - utcOffset(day * DAY_S - utcOffset(day * DAY_S));
const dateOf = (day) => new Date(day * DAY_S * 1000);
const isoDate = (day) => dateOf(day).toISOString().slice(0, 10);
const dayText = (day, options) => dateText(dateOf(day), { ...options, timeZone: "UTC" });
const shortDay = (day) => dayText(day, { weekday: "short", day: "numeric", month: "short" });
const longDay = (day) => dayText(day, { day: "numeric", month: "short", year: "numeric" });
const wallClock = (time) => new Date((time + utcOffset(time)) * 1000).toISOString().slice(11, 16);
