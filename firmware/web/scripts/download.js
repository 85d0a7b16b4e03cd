// A period as a file that a spreadsheet in the browser's locale opens by double-click.
"use strict";

const BYTE_ORDER_MARK = "\ufeff";
const DOWNLOAD_COLUMNS = [
  ...["time", "import_kwh", "export_kwh", "gas_m3", "water_m3", "peak_w", "heat_gj", "slave_kwh"],
  ...WAYS.flatMap(tariffsOf).map((name) => name.replace("_wh", "_kwh")),
  ...["estimated", "cost", "currency", "cost_complete"],
];

/** A line has a `time` as text, `totals`, the `total` cost if any is known, and whether that `isComplete`. */
function dayLines({ first, end, days, contracts, now, cost }) {
  return range(first, end).filter((day) => days.has(day)).map((day) => {
    const own = costOfDays([day], days, contracts, now);
    const line = { time: isoDate(day), totals: days.get(day), isComplete: false };
    return own.currency === cost.currency ? { ...line, total: own.total, isComplete: !lackText(own) } : line;
  });
}

/** A day's fixed charges are in its first line. */
async function quarterLines(period) {
  const { first, end, contracts } = period;
  const quarters = await quartersOf(period, first, end);
  const prices = await loadPrices(midnight(first), midnight(end));
  return quarters.map((totals, index) => {
    const day = dayAt(totals.time);
    const contract = contractOn(contracts, day);
    const time = `${isoDate(day)} ${wallClock(totals.time)}`;
    if (!contract || contract.currency !== period.cost.currency) return { time, totals, isComplete: false };
    const isFirst = !index || dayAt(quarters[index - 1].time) !== day;
    const cost = costOfDay(sumDay(day, [totals], prices), isFirst ? contract : { ...contract, daily: undefined });
    const amounts = COSTS.filter((name) => name in cost).map((name) => cost[name]);
    return { time, totals, total: amounts.length ? amounts.reduce((a, b) => a + b) : undefined, isComplete: !cost.lacks.size };
  });
}

/** By quarters if those that the dongle still has add up to what the page shows, and else by days. */
async function linesOf(period) {
  const lines = period.kind === "year" ? [] : await quarterLines(period);
  const total = lines.reduce((amount, line) => amount + (line.total ?? 0n), 0n);
  const isWhole = haveSameUse(period.totals, addUp(lines.map((line) => line.totals))) && toMoney(total) === toMoney(period.cost.total ?? 0n);
  return lines.length && isWhole ? lines : dayLines(period);
}

/** A day whose use could not be split has 0 in every tariff. */
function byTariff(totals, way) {
  const uses = tariffsOf(way).map((name) => totals[name]);
  return uses.some(Boolean) || totals[`${way}_wh`] === 0 ? uses : uses.map(() => null);
}

async function download(period) {
  const cell = (value) => (value == null ? "" : withLocalPoint(thousandths(value)));
  const cells = ({ time, totals, total, isComplete }) => [
    time,
    ...[totals.import_wh, totals.export_wh, totals.gas_l, totals.water_l].map(cell),
    totals.peak_w ?? "",
    ...[totals.heat_mj, totals.slave_wh].map(cell),
    ...WAYS.flatMap((way) => byTariff(totals, way).map(cell)),
    +isEstimated(totals),
    // With more decimals than money has, so that a column of quarters adds up to the cent.
    ...(total === undefined ? ["", ""] : [withLocalPoint((Number(total) / 1e15).toFixed(8)), period.cost.currency]),
    +isComplete,
  ];
  const table = [DOWNLOAD_COLUMNS, ...(await linesOf(period)).map(cells)];
  const text = BYTE_ORDER_MARK + table.map((line) => line.join(hasDecimalComma ? ";" : ",") + "\r\n").join("");
  saveFile(new Blob([text], { type: "text/csv" }), `${access.name}-${period.kind}-${isoDate(period.first)}.csv`);
}

const saveFile = (blob, name) => el("a", { href: URL.createObjectURL(blob), download: name }).click();
