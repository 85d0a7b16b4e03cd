// What the reading itself warns of. Each alarm is a tone and a sentence, as in trouble.js.
/* global PHASES, describe, measureText, show, t */
/* exported alarms */
"use strict";

const CONNECTED = 1; // of a breaker or a valve; 0 is off, and 2 is off but released
const RELEASED = 2;
const NEAR_FUSE = 0.9;
const NORMAL_V = [207, 253]; // 230 V ± 10 %, by EN 50160
const MAINS_V = [150, 330]; // a phase within these shows a 230 V grid, and no transformer meter
const UNUSED_V = 100; // a phase below this is not connected, as L2 on a grid without a neutral

const isWithin = (value, [lowest, highest]) => value >= lowest && value <= highest;

function switchAlarms(reading) {
  const names = Object.keys(reading).filter((name) => /^breaker_state$|_valve_state$/.test(name) && +reading[name] !== CONNECTED);
  return names.map((name) => {
    const [medium, count] = name.match(/^[a-z]+|\d/g);
    const state = {
      breaker: t("The meter says that its breaker is open, so the power is off."),
      gas: t("The gas meter says that its valve is closed."),
      water: t("The water meter says that its valve is closed."),
    }[medium];
    const step = +reading[name] === RELEASED ? t("It is released, so you can turn it on at the meter.") : t("Ask your grid operator about it.");
    return ["bad", state && [count && `${describe(`${medium}_${count}`).label}:`, state, step].filter(Boolean).join(" ")];
  });
}

/** A Belgian meter names the limit of L1 only, and that holds for each phase. */
function fuseAlarms(reading) {
  return PHASES.map((phase) => {
    const current = Math.abs(reading[`current_${phase}_a`]);
    const limit = +(reading[`fuse_threshold_${phase}_a`] ?? reading.fuse_threshold_l1_a ?? reading.limiter_threshold_a);
    if (!(limit > 0 && current >= NEAR_FUSE * limit)) return [];
    const values = { phase: phase.toUpperCase(), current: measureText(current, "A"), limit: measureText(limit, "A") };
    return [current > limit ? "bad" : "warn", t("{phase} carries {current}, and its fuse limit is {limit}. Turn something off on that phase.", values)];
  });
}

function voltageAlarms(reading) {
  const names = Object.keys(reading).filter((name) => /^voltage(_l\d)?_v$/.test(name));
  if (!names.some((name) => isWithin(reading[name], MAINS_V))) return [];
  return names.filter((name) => reading[name] >= UNUSED_V && !isWithin(reading[name], NORMAL_V)).map((name) => [
    "warn",
    t("{name} is {value}, outside 207 to 253 V. If this lasts, tell your grid operator.", { name: describe(name).label, value: show(reading[name], name) }),
  ]);
}

function alarms(reading) {
  const text = [reading.text_message, reading.message_code].filter((part) => part?.trim()).join(" · ");
  return [
    ...switchAlarms(reading),
    ...fuseAlarms(reading),
    ...voltageAlarms(reading),
    ["note", text && t("Message from your grid operator: {text}", { text })],
  ];
}
