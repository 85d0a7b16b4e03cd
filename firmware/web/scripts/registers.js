// The meter's registers at the start of a day, on the History view. Suppliers ask for them.
/* global $, DAY_S, dayAt, fill, isoDate, longDay, midnight, parseExactly, records, request, rows, say, span, t, wallClock */
"use strict";

const ON_TIME_S = 60;

async function showRegisters(day) {
  const input = $("#registers-day");
  const asked = (input.value = isoDate(day));
  const [note, values] = await describeRegisters(day).catch((error) => [error.message, {}]);
  if (input.value !== asked) return; // another day was chosen meanwhile
  say($("#registers-note"), note);
  fill($("#registers dl"), rows(values));
}

/** A sentence, and the registers that the meter had, by name. */
async function describeRegisters(day) {
  const response = await request("/api/registers" + span(midnight(day), midnight(day + 1)));
  const [record] = records(parseExactly(await response.text()));
  if (!record) return [t("The registers of this day were never kept."), {}];
  const { time, read_at, ...registers } = record;
  const when = { date: longDay(dayAt(+read_at)), time: wallClock(+read_at) };
  const note = Math.abs(read_at - time) <= ON_TIME_S
    ? t("Read on {date} at {time}.", when)
    : t("The registers at the start of this day were never kept. These were read on {date} at {time}.", when);
  return [note, Object.fromEntries(Object.entries(registers).filter(([, value]) => value !== null))];
}

$("#registers-day").onchange = ({ target }) => {
  // While a year is being typed, it passes through 0002 and 0020.
  if (target.value >= target.min) showRegisters(target.valueAsNumber / 1000 / DAY_S);
};
