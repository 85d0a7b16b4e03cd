// The S1 port's cards on the Live view: waveform, harmonics and events. Any member may be absent.
"use strict";

const ORDERS = [3, 5, 7, 9, 11, 13, 15];
const EVENT_TYPES = { dip: phrase("dip"), swell: phrase("swell"), step: phrase("step in power") };
const S1_FIGURES = /^(frequency_hz|power_factor|(re|appa)\w+_power_va?r?|current_n_a|\w+_thd_l\d_pct)$/;

function showS1(s1) {
  for (const card of ["#waveform", "#harmonics", "#events"]) $(card).hidden = !s1?.reading;
  if (!s1?.reading) return;
  const { reading, waveform = {}, events = [] } = s1;
  [["voltage", "V", t("Voltage")], ["current", "A", t("Current")]].forEach(([kind, unit, title], index) => {
    drawWave(document.querySelectorAll("#waveform figure")[index], byPhase(waveform, `${kind}_#_${unit.toLowerCase()}`), unit, reading.frequency_hz);
    drawHarmonics(document.querySelectorAll("#harmonics figure")[index], byPhase(reading, `${kind}_harmonics_#_pct`), title);
  });
  fill($("#waveform dl"), rows(Object.fromEntries(Object.entries(sorted(reading)).filter(([name]) => S1_FIGURES.test(name)))));
  fill($("#events dl"), events.length ? [...events].reverse().map(eventRow) : row(t("No dips, swells or steps yet"), ""));
}

const byPhase = (members, pattern) => PHASES.map((phase) => [phase, members[pattern.replace("#", phase)]]).filter(([, value]) => value);
const phaseLegend = (phases, kind = "") => phases.map(([phase]) => [phase, `${kind} ${phase.toUpperCase()}`.trim()]);

function drawWave(figure, phases, unit, hertz = 50) {
  const cycle = 1000 / hertz;
  drawChart(figure, {
    from: 0,
    to: cycle,
    unit,
    series: phases.map(([tone, samples]) => ({ tone, line: samples.map((sample, index) => [(index * cycle) / samples.length, sample]) })),
    ticks: [0, 5, 10, 15].map((ms) => [ms, `${ms} ms`]),
    columns: [t("Time"), ...phases.map(([phase]) => phase.toUpperCase())],
    tips: (phases[0]?.[1] ?? []).map((_, index, { length }) => {
      const ms = (index * cycle) / length;
      return [ms, `${number(ms, 1)}\u00a0ms`, ...phases.map(([, samples]) => `${number(samples[index])}\u00a0${unit}`)];
    }),
    legend: phaseLegend(phases),
  });
}

function drawHarmonics(figure, phases, kind) {
  const width = 0.8 / phases.length;
  const bars = (shares, place) => ORDERS.map((order, index) => {
    const from = index + 0.1 + place * width;
    return [from, from + width, shares[order] ?? 0];
  });
  drawChart(figure, {
    from: 0,
    to: ORDERS.length,
    unit: "%",
    series: phases.map(([tone, shares], place) => ({ tone, bars: bars(shares, place) })),
    ticks: ORDERS.map((order, index) => [index + 0.5, String(order)]),
    columns: [t("Harmonics"), ...phases.map(([phase]) => phase.toUpperCase())],
    tips: ORDERS.map((order, index) => [index + 0.5, String(order), ...phases.map(([, shares]) => `${number(shares[order] ?? "–")}\u00a0%`)]),
    legend: phaseLegend(phases, kind),
  });
}

function eventRow({ type, phase = "", at_s, timestamp, ...size }) {
  const when = timestamp ? timestamp.slice(11, 19) : `+${duration(Math.round(at_s))}`;
  return row(`${when} ${t(EVENT_TYPES[type] ?? type)} ${phase.toUpperCase()}`, show(size));
}
