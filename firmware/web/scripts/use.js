// The tiles of a period's use and cost, for the first screen and for History.
"use strict";

// Tone, title, member of the totals (in thousandths), unit.
const USES = [
  ["import", phrase("Imported"), "import_wh", "kWh"],
  ["export", phrase("Exported"), "export_wh", "kWh"],
  ["gas", phrase("Gas"), "gas_l", "m³"],
  ["water", phrase("Water"), "water_l", "m³"],
  ["heat", phrase("Heat"), "heat_mj", "GJ"],
  ["slave", phrase("Slave meter"), "slave_wh", "kWh"],
];

const thousandths = (value) => (value / 1000).toFixed(3);
/** A factory's year has no use for decimals. */
const useDigits = (value) => (value / 1000).toFixed(value < 1e8 ? 3 : 0);
const useText = (value, unit) => (value == null ? t("unknown") : `${number(useDigits(value))}\u00a0${unit}`);

const haveSameUse = (one, other) => USES.every(([, , member]) => (one[member] ?? 0) === (other[member] ?? 0));

/** Of a quarter, or of a longer period. Use that is shared out within an hour leaves a day's total exact. */
const isEstimated = (totals) => Boolean(totals?.estimated || totals?.estimated_hours);
const about = (totals) => (isEstimated(totals) || totals?.isProrated ? "≈\u00a0" : "");
const estimateFootnote = (totals) =>
  (isEstimated(totals) ? t("≈ Partly estimated: use that the dongle did not see as it happened is shared out evenly over that time.") : "");

const contractLink = () => el("a", { href: "#settings/contract" }, t("Enter your contract"));

/** A period is {totals, cost}. `before` is the one to compare with, if any; with `isPart`, as far as this one has come. */
function useTiles({ totals, cost }, before, hasContract) {
  const earlier = (text) => before && (before.isPart ? t("Before, by this time: {value}", { value: text }) : t("Before: {value}", { value: text }));
  const tiles = USES.filter(([, , member]) => totals[member] != null).map(([tone, title, member, unit]) =>
    tile(tone, t(title), [about(totals), ...quantity(useDigits(totals[member]), unit)], [
      cost.currency && (tone in cost || (totals[member] > 0 && tone !== "slave")) && el("span.amount", amountText(cost, tone)),
      earlier(before && useBefore(before, member, unit)),
    ]));
  if (!tiles.length) return [];
  const notes = hasContract
    ? ["daily" in cost && t("Fixed charges: {value}", { value: amountText(cost, "daily") }), earlier(before && costText(before))]
    : [contractLink()];
  return [...tiles, tile("cost", t("Cost"), costText({ totals, cost }), notes)];
}

/** Of a period that was recorded only in part, the use was at least this. */
function useBefore({ totals, cost }, member, unit) {
  if (totals[member] == null) return t("unknown");
  return (cost.lacks.use ? "≥\u00a0" : about(totals)) + useText(totals[member], unit);
}

function beforeFootnote({ totals, cost }) {
  if (USES.every(([, , member]) => totals[member] == null)) return "";
  const isIncomplete = cost.lacks.use || ("total" in cost && lackText(cost));
  const prorated = totals.isProrated && t("≈ The last day of the period before counts in proportion to the time.");
  return [isIncomplete && t("The period before is not known in full."), prorated].filter(Boolean).join(" ");
}

/** The star leads to the sentence that says what is missing. */
const costText = ({ totals, cost }) => ("total" in cost ? about(totals) + amountText(cost) + (lackText(cost) ? "*" : "") : t("unknown"));
const costFootnote = (cost, hasContract) => (hasContract && lackText(cost) ? `* ${lackText(cost)}` : "");
