// The History view: a day, week, month or year in the dongle's zone, beside the one before.
"use strict";

const HOURS_A_YEAR = 8760;
const shown = { kind: "day", back: 0, load: 0 };

async function loadPeriod(kind, back) {
  const now = await loadNow();
  const [earlier, first, end] = [1, 0, -1].map((step) => PERIODS[kind].start(dayAt(now), back + step));
  const loaded = await loadDays(earlier, end);
  const { days } = loaded;
  const contracts = await loadContracts();
  const summarise = (numbers) => ({
    totals: addUp(numbers.flatMap((day) => days.get(day) ?? [])),
    cost: costOfDays(numbers, days, contracts, now),
  });
  const period = { kind, first, end, now, ...loaded, contracts, ...summarise(range(first, end)), before: summarise(range(earlier, first)) };
  if (kind !== "day") return { ...period, bars: dayBars(kind, first, end, summarise), barsBefore: dayBars(kind, earlier, first, summarise) };
  const quarters = await quartersOf(loaded, earlier, end);
  return {
    ...period,
    bars: quarterBars(first, quarters),
    barsBefore: quarterBars(earlier, quarters),
    quarters: quarters.filter(({ time }) => time >= midnight(first)),
    prices: await loadPrices(midnight(first), midnight(end)),
  };
}

async function openHistory() {
  for (const kind in PERIODS) $(`#by-${kind}`).setAttribute("aria-pressed", kind === shown.kind);
  $("#later").disabled = !shown.back;
  $("#view-history").setAttribute("aria-busy", true);
  say($("#history-note"), t("Loading…"));
  const load = ++shown.load;
  const period = await loadPeriod(shown.kind, shown.back).catch((error) => error);
  if (load !== shown.load) return; // another period was chosen meanwhile
  if (period instanceof Error) return say($("#history-note"), period.message);
  $("#view-history").removeAttribute("aria-busy");
  $("#csv").onclick = () => download(period).catch((error) => say($("#history-note"), error.message));
  showPeriod(period);
  await showRegisters(period.first);
}

function showPeriod(period) {
  const { kind, first, end, totals, cost, contracts, bars, prices } = period;
  const known = USES.filter(([, , member]) => totals[member] != null);
  const drawn = known.filter(([, , member]) => bars.some((bar) => bar.totals[member] != null));
  const lacksQuarters = kind === "day" && !haveSameUse(totals, addUp(period.quarters));
  say($("#period"), PERIODS[kind].title(first));
  say($("#history-note"), [
    !known.length && t("Nothing was recorded in this period. The dongle adds a bar every quarter of an hour."),
    known.length && lacksQuarters && t("The dongle keeps a day's quarters for six weeks, and its totals for three years."),
    known.length && costFootnote(cost, contracts.length),
    estimateFootnote(isEstimated(totals) ? totals : period.before.totals),
    bars.some((bar) => isEstimated(bar.totals)) && t("Faint bars share out what was used over a longer time."),
  ].filter(Boolean).join(" "));
  fill(
    $("#history-totals"),
    useTiles(period, period.before, contracts.length),
    baseLoadTile(period),
    totals.peak_w != null && tile("l3", t("Highest power"), quantity(totals.peak_w, "W")),
  );
  drawUse("#history-electricity", period, drawn.filter(([tone]) => WAYS.includes(tone)));
  for (const tone of ["gas", "water", "heat", "slave"]) drawUse(`#history-${tone}`, period, drawn.filter((use) => use[0] === tone));
  drawCost(period);
  $("#history-prices").hidden = !prices?.at.size;
  if (prices?.at.size) drawPrices($("#history-prices figure"), midnight(first), midnight(end), period.quarters, prices, contracts);
}

/** The middle one of the nights' quietest hours, at the mean price of the period's import. */
function baseLoadTile({ first, end, days, cost }) {
  const nights = range(first, end).flatMap((day) => days.get(day)?.base_w ?? []).sort((a, b) => a - b);
  if (!nights.length) return null;
  const watts = nights[Math.floor(nights.length / 2)];
  const yearly = cost.priced_wh
    ? money((Number(cost.import) / 1e15 / cost.priced_wh) * watts * HOURS_A_YEAR, cost.currency, 0)
    : `${number((watts * HOURS_A_YEAR) / 1000, 0)}\u00a0kWh`;
  return tile("base", t("Base load"), quantity(watts, "W"), [t("About {value} a year", { value: yearly })]);
}

const barTicks = (bars, kind) => bars.flatMap(({ tick }, index) => (tick ? [[index + (kind === "day" ? 0 : 0.5), tick]] : []));

/** Bars of this period, and a line at the height of each bar of the one before. `valueOf` may give null. */
function barSeries(tone, { bars, barsBefore }, valueOf) {
  const steps = barsBefore.slice(0, bars.length).flatMap((bar, index) =>
    (valueOf(bar) == null ? [null] : [[index, valueOf(bar)], [index + 1, valueOf(bar)]]));
  const isFaint = (bar) => isEstimated(bar.totals) || (tone === "cost" && lackText(bar.cost));
  return [
    { tone, bars: bars.flatMap((bar, index) => (valueOf(bar) == null ? [] : [[index, index + 1, valueOf(bar), isFaint(bar)]])) },
    { tone: "before", line: steps },
  ];
}

function drawUse(card, period, uses) {
  const { bars, barsBefore, kind } = period;
  $(card).hidden = !uses.length;
  if (!uses.length) return;
  const heightOf = (tone, member) => (bar) => bar.totals[member] && bar.totals[member] / (tone === "export" ? -1000 : 1000);
  const texts = (bar) => uses.map(([, , member, unit]) => about(bar?.totals) + useText(bar?.totals[member], unit));
  drawChart($("figure", $(card)), {
    from: 0,
    to: bars.length,
    unit: uses[0][3],
    series: uses.flatMap(([tone, , member]) => barSeries(tone, period, heightOf(tone, member))),
    ticks: barTicks(bars, kind),
    columns: [t("Period"), ...uses.map(([, title]) => t(title)), ...uses.map(([, title]) => t("{what}, before", { what: t(title) }))],
    tips: bars.map((bar, index) => [index + 0.5, bar.label, ...texts(bar), ...texts(barsBefore[index])]),
    legend: [...uses.map(([tone, title]) => [tone, t(title)]), ["before", t("The period before")]],
  });
}

function drawCost(period) {
  const { bars, barsBefore, kind, cost } = period;
  $("#history-cost").hidden = kind === "day" || !("total" in cost);
  if ($("#history-cost").hidden) return;
  const heightOf = (bar) => ("total" in bar.cost && bar.cost.currency === cost.currency ? toMoney(bar.cost.total) : null);
  drawChart($("#history-cost figure"), {
    from: 0,
    to: bars.length,
    unit: cost.currency,
    series: barSeries("cost", period, heightOf),
    ticks: barTicks(bars, kind),
    columns: [t("Period"), t("Cost"), t("{what}, before", { what: t("Cost") })],
    tips: bars.map((bar, index) => [index + 0.5, bar.label, costText(bar), costText(barsBefore[index] ?? { cost: {} })]),
    legend: [["cost", t("Cost")], ["before", t("The period before")]],
  });
}

function choosePeriod(kind, back) {
  Object.assign(shown, { kind, back });
  openHistory();
}

for (const kind in PERIODS) $(`#by-${kind}`).onclick = () => choosePeriod(kind, 0);
$("#earlier").onclick = () => choosePeriod(shown.kind, shown.back + 1);
$("#later").onclick = () => choosePeriod(shown.kind, shown.back - 1);
