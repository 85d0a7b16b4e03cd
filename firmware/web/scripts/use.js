// The tiles of a period's use and cost, for the first screen and for History.
"use strict";

// Tone, title, member of the totals (in thousandths), unit.
const USES = [
  ["import", phrase("Imported"), "import_wh", "kWh"],
  ["export", phrase("Exported"), "export_wh", "kWh"],
  ["gas", phrase("Gas"), "gas_l", "m³"],
  ["water", phrase("Water"), "water_l", "m³"],
];

const thousandths = (value) => (value / 1000).toFixed(3);
const useText = (value, unit) => (value == null ? t("unknown") : `${number(thousandths(value))}\u00a0${unit}`);

/** A period is {totals, cost}. `before` is the one to compare with, if any. */
function useTiles({ totals, cost }, before, hasContract) {
  const earlier = (text) => before && t("Before: {value}", { value: text });
  const tiles = USES.filter(([, , member]) => totals[member] != null).map(([tone, title, member, unit]) =>
    tile(tone, t(title), quantity(thousandths(totals[member]), unit), [
      cost.currency && (tone in cost || totals[member] > 0) && el("span.amount", amountText(cost, tone)),
      earlier(useText(before?.totals[member], unit)),
    ]));
  if (!tiles.length) return [];
  const notes = hasContract
    ? ["daily" in cost && t("Fixed charges: {value}", { value: amountText(cost, "daily") }), earlier(before && costText(before.cost))]
    : [el("a", { href: "#settings" }, t("Enter your contract"))];
  return [...tiles, tile("cost", t("Cost"), costText(cost), notes)];
}

/** The star leads to the sentence that says what is missing. */
const costText = (cost) => amountText(cost) + ("total" in cost && lackText(cost) ? "*" : "");
const costFootnote = (cost, hasContract) => (hasContract && lackText(cost) ? `* ${lackText(cost)}` : "");
