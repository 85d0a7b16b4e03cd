// The History view: a day, week, month or year in the dongle's zone, beside the one before.
"use strict";

const HOURS_A_YEAR = 8760;
const PRICE_DAYS = 42; // that the dongle keeps
/** The period that is wanted: `back` before the one that has `day`, or today. `period` has loaded, at the time of `status`. */
const shown = { kind: "day", day: undefined, back: 0, period: null, status: null, loads: 0, isLoading: false };

/** The totals and the cost of these days. */
function summarise({ days, contracts, now }, numbers) {
  return { totals: addUp(numbers.flatMap((day) => days.get(day) ?? [])), cost: costOfDays(numbers, days, contracts, now) };
}

async function loadPeriod({ kind, day, back }) {
  const now = await loadNow();
  const { start } = PERIODS[kind];
  const within = Math.min(start(day ?? dayAt(now), back), dayAt(now));
  const [earlier, first, end] = [1, 0, -1].map((step) => start(within, step));
  const loaded = { kind, first, end, now, isRunning: end > dayAt(now), ...(await loadDays(earlier, end)), contracts: await loadContracts() };
  // The bars, the comparison and the download all need both days' quarters, so those are fetched once.
  if (kind === "day") Object.assign(loaded, { open: await quartersOf(loaded, earlier, end), until: midnight(earlier) });
  const period = { ...loaded, ...summarise(loaded, range(first, end)), before: await periodBefore(loaded, earlier) };
  if (kind !== "day") return { ...period, bars: dayBars(loaded, first, end), barsBefore: dayBars(loaded, earlier, first) };
  const quarters = loaded.open;
  return {
    ...period,
    bars: quarterBars(first, quarters),
    barsBefore: quarterBars(earlier, quarters),
    quarters: quarters.filter(({ time }) => time >= midnight(first)),
    prices: await loadPrices(midnight(first), midnight(end)),
  };
}

/** The address holds the place, as in #history/week/2026-11-30. Without a date, it is the running period. */
function openHistory(kind, date) {
  const day = Date.parse(date) / 1000 / DAY_S;
  return choosePeriod(Object.hasOwn(PERIODS, kind) ? kind : "day", 0, Number.isInteger(day) && day > 0 ? day : undefined);
}

function choosePeriod(kind, back, day) {
  Object.assign(shown, { kind, back, day, period: null });
  for (const other in PERIODS) $(`#by-${other}`).setAttribute("aria-pressed", other === kind);
  $("#later").disabled = day === undefined && back <= 0;
  $("#csv").disabled = true;
  $("#view-history").setAttribute("aria-busy", true);
  say($("#history-note"), t("Loading…"));
  return refreshHistory();
}

async function refreshHistory() {
  const load = ++shown.loads;
  shown.isLoading = true;
  const period = await loadPeriod(shown).catch((error) => error);
  if (load !== shown.loads) return; // another period was chosen meanwhile
  shown.isLoading = false;
  if (period instanceof Error) return say($("#history-note"), `${period.message} ${t("Trying again…")}`);
  const hasMoved = period.first !== shown.period?.first;
  Object.assign(shown, { period, status: health, day: period.isRunning ? undefined : period.first, back: 0 });
  if (view === "history") history.replaceState(null, "", `#history/${period.kind}${period.isRunning ? "" : `/${isoDate(period.first)}`}`);
  $("#later").disabled = period.isRunning;
  $("#csv").disabled = false;
  $("#view-history").removeAttribute("aria-busy");
  showPeriod(period);
  if (hasMoved) await showRegisters(period.first);
}

/** With each status: tries a failed load again, and keeps a running period up with the dongle's clock. */
function followHistory({ boot, uptime_s }) {
  const { period, status, isLoading } = shown;
  if (isLoading) return;
  if (!period) return refreshHistory();
  const now = period.now + uptime_s - status?.uptime_s;
  const barOf = (time) => (period.kind === "day" ? Math.floor(time / QUARTER_S) : dayAt(time));
  if (period.isRunning && (boot !== status?.boot || barOf(now) !== barOf(period.now))) return refreshHistory();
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
    known.length && beforeFootnote(period.before),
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
  if (prices?.at.size) drawPrices($("#history-prices"), first, end, period.quarters, prices, contracts);
  const canStillBeSent = end > dayAt(period.now) - PRICE_DAYS;
  say($("#history-advice"), cost.lacks.prices && canStillBeSent && pricesAdvice(cost, `--days ${PRICE_DAYS}`));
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

for (const kind in PERIODS) $(`#by-${kind}`).onclick = () => choosePeriod(kind, 0);
$("#earlier").onclick = () => choosePeriod(shown.kind, shown.back + 1, shown.day);
$("#later").onclick = () => choosePeriod(shown.kind, shown.back - 1, shown.day);
$("#csv").onclick = () => download(shown.period).catch((error) => say($("#history-note"), error.message));
