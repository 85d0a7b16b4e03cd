// A period as a file that a spreadsheet in the browser's locale opens by double-click.
"use strict";

const BYTE_ORDER_MARK = "\ufeff";

/** By quarters while the dongle has those of the period's first day, and else by days. */
async function download({ kind, first, end, days }) {
  const quarters = kind === "year" ? [] : await loadQuarters(midnight(first), midnight(end));
  const recorded = range(first, end).filter((day) => days.has(day));
  const lines = quarters.length && dayAt(quarters[0].time) <= recorded[0]
    ? quarters.map((quarter) => [`${isoDate(dayAt(quarter.time))} ${wallClock(quarter.time)}`, quarter])
    : recorded.map((day) => [isoDate(day), days.get(day)]);
  const hasComma = number(0.5).includes(",");
  const cell = (value) => (value == null ? "" : thousandths(value).replace(".", hasComma ? "," : "."));
  const table = [
    ["time", "import_kwh", "export_kwh", "gas_m3", "water_m3", "peak_w"],
    ...lines.map(([time, totals]) => [time, ...USES.map(([, , member]) => cell(totals[member])), totals.peak_w ?? ""]),
  ];
  const text = BYTE_ORDER_MARK + table.map((cells) => cells.join(hasComma ? ";" : ",") + "\r\n").join("");
  el("a", { href: URL.createObjectURL(new Blob([text], { type: "text/csv" })), download: `${access.name}-${kind}-${isoDate(first)}.csv` }).click();
}
