// The capacity tariff's cards on the Live view. Any member but the region may be absent.
"use strict";

const SHORTEST_ADVICE_S = 60;
const AMPLE = 4; // times the limit: no home can use more headroom than this

const kilowatts = (watts) => (watts < 1e5 ? `${number(watts / 1000, 2)}\u00a0kW` : measureText(watts, "W"));

/** A sentence and its tone. It promises only what follows from a period that is known in full, up to now. */
function capacityAdvice(capacity, reading) {
  const { warning, partial, limit_w, headroom_w, period_s, elapsed_s } = capacity;
  if (!reading || elapsed_s === undefined) return [t("Without live readings, nothing is known of the running period."), ""];
  if (limit_w === undefined) return [t("You are in the top step, so a higher peak costs no more this month."), ""];
  if (headroom_w === 0) return [t("The running period has passed its limit."), "bad"];
  if (partial) {
    const isHigh = warning || netPower(reading) > limit_w;
    const advice = isHigh ? t("You may be heading for a new peak, so use less if you can.") : t("There is no telling how much room is left.");
    return [`${t("Part of this period's use is unknown.")} ${advice}`, isHigh ? "bad" : ""];
  }
  const left = period_s - elapsed_s;
  if (left < SHORTEST_ADVICE_S) return [t("This period ends within a minute."), warning ? "bad" : ""];
  // Both are rounded down, so that the promise holds.
  const lastDigit = 10 ** Math.max(1, String(headroom_w).length - 4);
  const room = { power: kilowatts(headroom_w - (headroom_w % lastDigit)), minutes: Math.floor(left / 60) };
  if (warning) return [t("Heading for a new peak: stay under {power} for the next {minutes} min.", room), "bad"];
  if (headroom_w > AMPLE * limit_w) return [t("This period is well under its limit, and ends in {minutes} min.", room), ""];
  if (capacity.month_partial) return [t("You can draw {power} for the next {minutes} min and stay under the limit.", room), ""];
  return [t("You can draw {power} for the next {minutes} min without raising the bill.", room), ""];
}

/** `reading` is absent while the meter is silent or the dongle out of reach. */
function showCapacity(capacity, reading) {
  $("#capacity").hidden = !capacity;
  $("#peaks").hidden = !capacity?.peaks?.length;
  if (!capacity) return;
  const { region, limit_w, peak_w, peak_timestamp, billing_w, step } = capacity;
  const { average_w, forecast_w } = reading ? capacity : {};
  const norway = region === "norway";
  const [advice, tone] = capacityAdvice(capacity, reading);
  say($("#capacity-summary"), advice, tone);
  setTone($("#capacity"), tone);
  const isEarly = norway && limit_w !== undefined && capacity.peaks.length < 3;
  say($("#capacity-note"), isEarly && t("The bill follows the mean of three days. Until the month has three, the limit keeps you in the lowest step that is still in reach."));
  fill($("#capacity-gauge"), limit_w > 0 && gauge(average_w / limit_w, forecast_w / limit_w));
  const figures = [
    [norway ? t("This hour so far") : t("This quarter so far"), average_w],
    [t("Forecast"), forecast_w],
    [t("Limit"), limit_w],
    [t("Month's peak") + (peak_timestamp ? `, ${dayOf(asWritten(peak_timestamp) - 1)}` : ""), peak_w], // it names the period's end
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
  const name = (period) => (daily ? dayOf(period) : dateText(`${period}-15T12:00`, { month: "short" }));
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
