// The charts of day-ahead prices, the cheapest coming hours, and what to do when prices are missing.
/* global $, HOUR_S, QUARTER_S, contractLink, contractOn, dayAt, dayText, drawChart, el, fill, hasMargins, hourlyPrice, isDynamic, midnight,
   money, range, row, say, shortDay, sum, t, useText, wallClock */
/* exported showPrices */
"use strict";

const CHEAPEST_HOURS = 3;

const priceText = (price, { currency }) => (price === undefined ? t("unknown") : money(price, currency, 3));

/**
 * One basis for the days from `first` to before `end`, so that their hours can be compared: the contracts' prices if
 * each day has them, and else the bare market price. Gives its `name`, and `priceAt(time)`.
 */
function priceBasis(first, end, prices, contracts) {
  const isPriced = (contract) => isDynamic(contract) && contract.currency === prices.currency && hasMargins(contract, "import");
  const inCurrency = (millionths) => (millionths === undefined ? undefined : millionths / 1e6);
  if (!range(first, end).every((day) => isPriced(contractOn(contracts, day)))) {
    return { name: t("day-ahead, without taxes"), priceAt: (time) => inCurrency(prices.at.get(time)) };
  }
  const priceAt = (time) => {
    const contract = contractOn(contracts, dayAt(time));
    const spot = inCurrency(contract.kind === "hourly" ? hourlyPrice(prices, time) : prices.at.get(time));
    return spot === undefined ? undefined : spot * contract.import_factor + +contract.import_addition;
  };
  return { name: t("by your contract"), priceAt };
}

/** Returns the basis. */
function drawPrices(card, first, end, quarters, prices, contracts) {
  const [from, to] = [midnight(first), midnight(end)];
  const basis = priceBasis(first, end, prices, contracts);
  const used = new Map(quarters.map(({ time, import_wh }) => [time, import_wh]));
  const times = range(from, to, QUARTER_S).map((time) => [time, basis.priceAt(time)]);
  const everyThirdHour = range(from, to, HOUR_S).filter((time) => wallClock(time).slice(0, 2) % 3 === 0);
  say($("h2 small", card), basis.name);
  drawChart($("figure", card), {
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
  return basis;
}

/** Today's and tomorrow's, on the Live view. */
function showPrices(now, quarters, prices, contracts) {
  const [today, quarter] = [dayAt(now), now - (now % QUARTER_S)];
  const contract = contractOn(contracts, today);
  const lacksMargins = isDynamic(contract) && !hasMargins(contract, "import");
  const lacksPrices = isDynamic(contract) && !(prices.at.has(quarter) && prices.currency === contract.currency);
  say($("#prices-advice"), lacksMargins ? marginsAdvice() : lacksPrices && pricesAdvice(contract, "--daily"));
  $("#prices").hidden = !prices.at.size;
  if (!prices.at.size) return;
  const end = today + (prices.at.has(midnight(today + 1)) ? 2 : 1);
  const { priceAt } = drawPrices($("#prices"), today, end, quarters, prices, contracts);
  const price = lacksMargins || lacksPrices ? undefined : priceAt(quarter);
  fill($("#price-now"), priceText(price, prices), price !== undefined && el("span.unit", " / kWh"));
  showCheapest(range(Math.ceil(now / HOUR_S) * HOUR_S, midnight(end), HOUR_S), priceAt, prices);
}

function showCheapest(starts, priceAt, prices) {
  const mean = (start) => sum(range(start, start + HOUR_S, QUARTER_S).map(priceAt)) / 4;
  const hours = starts.map((time) => [time, mean(time)]).filter(([, price]) => !Number.isNaN(price));
  const cheapest = hours.sort((a, b) => a[1] - b[1]).slice(0, CHEAPEST_HOURS).sort((a, b) => a[0] - b[0]);
  $("#cheapest").hidden = !cheapest.length;
  fill($("#cheapest dl"), cheapest.map(([time, price]) =>
    row(`${dayText(dayAt(time), { weekday: "short" })} ${wallClock(time)}–${wallClock(time + HOUR_S)}`, priceText(price, prices))));
}

const marginsAdvice = () => [t("Your contract lacks its factor or its addition, so your price is unknown."), " ", contractLink()];

function pricesAdvice({ currency }, options) {
  const euros = currency === "EUR" ? "--currency EUR " : "";
  return [
    t("Day-ahead prices in {currency} are missing. To get them, run this on a computer, with your bidding zone, such as NL or NO1, for ZONE:", { currency }),
    " ",
    el("code", `p1dongle prices ZONE ${location.host} ${euros}${options}`),
  ];
}
