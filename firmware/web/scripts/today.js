// Today's use and cost on the Live view, and the prices of today and tomorrow.
"use strict";

const CHEAPEST_HOURS = 3;

async function showToday() {
  const now = await loadNow();
  const today = dayAt(now);
  const quarters = await loadQuarters(midnight(today), midnight(today + 1));
  const prices = await loadPrices(midnight(today), midnight(today + 2));
  const contracts = await loadContracts();
  const days = sumByDay(quarters, prices);
  const cost = costOfDays([today], days, contracts, now);
  fill($("#today"), useTiles({ totals: days.get(today) ?? {}, cost }, null, contracts.length));
  $("#today-title").hidden = !$("#today").children.length;
  const notes = days.size ? [estimateFootnote(days.get(today)), costFootnote(cost, contracts.length)] : [];
  say($("#today-note"), notes.filter(Boolean).join(" "));
  $("#prices").hidden = !prices.at.size;
  if (!prices.at.size) return;
  const end = midnight(today + (prices.at.has(midnight(today + 1)) ? 2 : 1));
  drawPrices($("#prices figure"), midnight(today), end, quarters, prices, contracts);
  showCheapest(now, end, prices, contracts);
}

const priceText = (price, { currency }) => (price === undefined ? t("unknown") : money(price, currency, 3));

function drawPrices(figure, from, to, quarters, prices, contracts) {
  const used = new Map(quarters.map(({ time, import_wh }) => [time, import_wh]));
  const times = range(from, to, QUARTER_S).map((time) => [time, priceAt(prices, contracts, time)]);
  const everyThirdHour = range(from, to, HOUR_S).filter((time) => wallClock(time).slice(0, 2) % 3 === 0);
  drawChart(figure, {
    from, to,
    unit: `${prices.currency}/kWh`,
    series: [
      { tone: "import", ownScale: true, bars: quarters.map(({ time, import_wh }) => [time, time + QUARTER_S, import_wh ?? 0, true]) },
      { tone: "cost", line: times.flatMap(([time, price]) => (price === undefined ? [null] : [[time, price], [time + QUARTER_S, price]])) },
    ],
    ticks: everyThirdHour.map((time) => [time, wallClock(time)]),
    columns: [t("Time"), t("Price"), t("Imported")],
    tips: times.map(([time, price]) => [time + QUARTER_S / 2, `${shortDay(dayAt(time))} ${wallClock(time)}`, priceText(price, prices), useText(used.get(time), "kWh")]),
    legend: [["cost", t("Price")], ["import", t("Imported")]],
  });
}

function showCheapest(now, end, prices, contracts) {
  const mean = (start) => sum(range(start, start + HOUR_S, QUARTER_S).map((time) => priceAt(prices, contracts, time))) / 4;
  const hours = range(Math.ceil(now / HOUR_S) * HOUR_S, end, HOUR_S).map((time) => [time, mean(time)]).filter(([, price]) => !Number.isNaN(price));
  const cheapest = hours.sort((a, b) => a[1] - b[1]).slice(0, CHEAPEST_HOURS).sort((a, b) => a[0] - b[0]);
  const kind = contractOn(contracts, dayAt(now))?.kind ?? "fixed";
  say($("#price-kind"), kind === "fixed" ? t("day-ahead, without taxes") : t("by your contract"));
  fill($("#price-now"), priceText(priceAt(prices, contracts, now - (now % QUARTER_S)), prices), el("span.unit", " / kWh"));
  $("#cheapest").hidden = !cheapest.length;
  fill($("#cheapest dl"), cheapest.map(([time, price]) =>
    row(`${dayText(dayAt(time), { weekday: "short" })} ${wallClock(time)}–${wallClock(time + HOUR_S)}`, priceText(price, prices))));
}
