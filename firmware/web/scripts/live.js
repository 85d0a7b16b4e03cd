// The Live view: power and its chart, the phases, the totals, the power failures, and every field.
"use strict";

const PHASES = ["l1", "l2", "l3"];
const CHART_MS = { shortest: 60000, longest: 600000, gap: 15000 };
const TOTALS = [
  ["import", phrase("Imported"), "energy_import_kwh"],
  ["export", phrase("Exported"), "energy_export_kwh"],
  ["gas", phrase("Gas"), "gas_m3"],
  ["water", phrase("Water"), "water_m3"],
  ["gas", phrase("Heat"), "heat_gj"],
  ["water", phrase("Cold"), "cold_gj"],
];
const UNUSED_ENTRY_S = 2 ** 31 - 1; // in the power failure log of a new meter
let powerTrace = []; // [time, watts]; the dongle keeps no such thing, so it starts with the page

const netPower = (reading) => reading.power_w ?? reading.power_import_w;

function notePower(reading) {
  const now = Date.now();
  powerTrace = powerTrace.filter(([time]) => now - time < CHART_MS.longest);
  if (netPower(reading) !== undefined) powerTrace.push([now, +netPower(reading)]);
}

function showReading(reading) {
  const power = netPower(reading);
  say($("#direction"), power < 0 ? t("Feeding into the grid") : power > 0 ? t("Drawing from the grid") : t("Power"));
  setTone(fill($("#power"), power === undefined ? "–" : quantity(power, "W")), power < 0 ? "export" : "");
  drawPower();
  showPhases(reading);
  fill($("#totals"), TOTALS.flatMap(([tone, title, name]) => totalTiles(reading, tone, t(title), name)));
  $("#totals-title").hidden = !$("#totals").children.length;
  showFailures(reading);
  if ($("#fields").open && getSelection().isCollapsed) fill($("#fields dl"), rows(reading));
}

function showFailures({ power_failure_log: log = [] }) {
  const failures = log.filter(({ timestamp, duration_s }) => timestamp && duration_s < UNUSED_ENTRY_S);
  failures.sort((a, b) => Date.parse(b.timestamp) - Date.parse(a.timestamp));
  $("#failures").hidden = !failures.length;
  fill($("#failures dl"), failures.map(({ timestamp, duration_s }) => row(moment(timestamp, { year: "numeric" }), duration(duration_s))));
}

function drawPower() {
  const to = Date.now();
  const from = Math.min(powerTrace[0]?.[0] ?? to, to - CHART_MS.shortest);
  const step = to - from > 2 * CHART_MS.shortest ? 60000 : 15000;
  const ticks = [];
  for (let time = Math.ceil(from / step) * step; time <= to; time += step) {
    ticks.push([time, clockTime(time, step < 60000 ? "2-digit" : undefined)]);
  }
  const [divisor, prefix] = magnitudeOf(Math.max(0, ...powerTrace.map(([, watts]) => Math.abs(watts))));
  const series = (tone, belongs) => ({ tone, filled: true, line: oneSide(belongs).map((at) => at && [at[0], at[1] / divisor]) });
  drawChart($("#power-chart"), {
    from, to, ticks,
    unit: prefix && `${prefix}W`,
    series: [series("import", (watts) => watts >= 0), series("export", (watts) => watts < 0)],
    columns: [t("Time"), t("Power")],
    tips: powerTrace.map(([time, watts]) => [time, clockTime(time, "2-digit"), measureText(watts, "W")]),
  });
}

/** The part of the trace on one side of zero, up to where it crosses. */
function oneSide(belongs) {
  return powerTrace.flatMap(([time, watts], index) => {
    const [lastTime, lastWatts] = powerTrace[index - 1] ?? [-Infinity, 0];
    const here = belongs(watts) ? [time, watts] : null;
    if (time - lastTime > CHART_MS.gap) return [null, here];
    if (belongs(watts) === belongs(lastWatts)) return [here];
    return [[lastTime + ((time - lastTime) * lastWatts) / (lastWatts - watts), 0], here];
  });
}

function showPhases(reading) {
  const phases = PHASES.map((phase) => ({
    phase,
    power: reading[`power_${phase}_w`] ?? reading[`power_import_${phase}_w`],
    current: reading[`current_${phase}_a`],
    notes: [`voltage_${phase}_v`, `current_${phase}_a`].filter((name) => name in reading).map((name) => show(reading[name], name)),
  })).filter(({ power, notes }) => power !== undefined || notes.length);
  const load = ({ power, current }) => Math.abs(power ?? current ?? 0);
  const sum = phases.reduce((sum, phase) => sum + load(phase), 0);
  $("#phases").hidden = !phases.length;
  fill($("#phases > div"), phases.map((phase) => el(
    `div.phase.${phase.power < 0 ? "export" : "import"}`,
    el("p", el("b", phase.phase.toUpperCase()), phase.power !== undefined && el("span.value", quantity(phase.power, "W"))),
    gauge(load(phase) / sum),
    el("small", phase.notes.join(" · ")),
  )));
}

/** A register's tile, and those of further submeters of its kind, such as water_2_m3. */
function totalTiles(reading, tone, title, name) {
  const further = [2, 3, 4].map((count) => [`${title} ${count}`, name.replace("_", `_${count}_`)]);
  return [[title, name], ...further].map(([label, field]) => field in reading && total(reading, tone, label, field));
}

function total(reading, tone, title, name) {
  const stem = name.slice(0, name.lastIndexOf("_"));
  const notes = Object.keys(reading).flatMap((other) => {
    const tariff = other.match(`^${stem}_t(\\d+)_`);
    return tariff ? [`${tariffName(reading, +tariff[1])}\u2002${show(reading[other], other)}`] : [];
  });
  if (reading[`${stem}_timestamp`]) notes.push(moment(reading[`${stem}_timestamp`]));
  return tile(tone, title, quantity(reading[name], describe(name).unit), notes);
}
