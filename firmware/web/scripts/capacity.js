// The capacity tariff's cards on the Live view. Any member but the region may be absent.
"use strict";

const kilowatts = (watts) => `${number(watts / 1000, 2)}\u00a0kW`;

function showCapacity(capacity) {
  $("#capacity").hidden = !capacity;
  $("#peaks").hidden = !capacity?.peaks?.length;
  if (!capacity) return;
  const { region, warning, average_w, forecast_w, limit_w, headroom_w, peak_w, peak_timestamp, billing_w, step } = capacity;
  const norway = region === "norway";
  const room = { power: kilowatts(headroom_w), minutes: Math.ceil((capacity.period_s - capacity.elapsed_s) / 60) };
  let summary = t("You can draw {power} for the next {minutes} min without raising the bill.", room);
  if (headroom_w === undefined) summary = t("Nothing is known of the running period yet.");
  else if (headroom_w === 0) summary = t("The running period has passed its limit.");
  else if (warning) summary = t("Heading for a new peak: stay under {power} for the next {minutes} min.", room);
  say($("#capacity-summary"), summary, warning ? "bad" : "");
  setTone($("#capacity"), warning ? "bad" : "");
  fill($("#capacity-gauge"), limit_w > 0 && gauge(average_w / limit_w, forecast_w / limit_w));
  const figures = [
    [norway ? t("This hour so far") : t("This quarter so far"), average_w],
    [t("Forecast"), forecast_w],
    [t("Limit"), limit_w],
    [t("Month's peak") + (peak_timestamp ? `, ${dayOf(peak_timestamp)}` : ""), peak_w],
    [norway ? t("Top three days") : t("12-month mean"), billing_w],
  ];
  const [low, high] = [capacity.step_from_w, capacity.step_to_w].map((watts) => number(watts / 1000));
  fill(
    $("#capacity dl"),
    figures.map(([label, watts]) => watts !== undefined && row(label, kilowatts(watts))),
    step !== undefined && row(t("Step {step}", { step }), capacity.step_to_w ? `${low}–${high} kW` : `> ${low} kW`),
  );
  if (capacity.peaks?.length) drawPeaks(capacity.peaks, norway);
}

function drawPeaks(peaks, daily) {
  const name = (period) => (daily ? dayOf(`${period}T12:00`) : dateText(`${period}-15T12:00`, { month: "short" }));
  drawChart($("#peaks figure"), {
    from: 0,
    to: Math.max(peaks.length, 3),
    unit: "kW",
    series: [{ tone: "import", bars: peaks.map(({ power_w }, index) => [index, index + 1, power_w / 1000]) }],
    ticks: peaks.map(({ period }, index) => [index + 0.5, name(period)]),
    columns: [t("Period"), t("Power")],
    tips: peaks.map(({ period, power_w }, index) => [index + 0.5, period, kilowatts(power_w)]),
  });
}
