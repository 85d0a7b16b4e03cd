// What use costs under the owner's contracts. Amounts are BigInts of 1e-15 of the currency, so sums are exact.
"use strict";

const MILLION = 1000000n;
const COSTS = ["import", "export", "gas", "water", "heat", "slave", "daily"];
/** Why a day's cost may be incomplete. */
const LACKS = {
  contract: phrase("Days without a contract: {count}."),
  currency: phrase("Days in another currency: {count}."),
  prices: phrase("Days on which electricity prices are missing: {count}."),
  terms: phrase("Days on which the contract lacks an electricity price: {count}."),
  tariffs: phrase("Days on which the split by tariff is unknown: {count}."),
  gas: phrase("Days without a gas price: {count}."),
  water: phrase("Days without a water price: {count}."),
  heat: phrase("Days without a heat price: {count}."),
  use: phrase("Days that were not recorded in full: {count}."),
};

const millionths = (text) => BigInt(Math.round(text * 1e6));
/** `thousandths` are Wh, litres or MJ, and the price is that of a kWh, a m³ or a GJ. */
const charge = (thousandths, price) => BigInt(thousandths) * millionths(price) * MILLION;
const contractOn = (contracts, day) => contracts.filter((contract) => contract.from <= isoDate(day)).at(-1);
const isDynamic = (contract) => Boolean(contract) && contract.kind !== "fixed";
/** Without both, a dynamic contract's price is unknown. */
const hasMargins = (contract, way) => `${way}_factor` in contract && `${way}_addition` in contract;

/** Rounded to cents, half away from zero. */
function toMoney(amount) {
  const cent = 10n ** 13n;
  return Number((amount + (amount < 0n ? -cent : cent) / 2n) / cent) / 100;
}

/** The amounts that are known, by the names in COSTS, with export as a credit. `lacks` says why others are not. */
function costOfDay(totals, contract) {
  const cost = { lacks: new Set(), priced_wh: 0 };
  const add = (name, amount) => (cost[name] = (cost[name] ?? 0n) + (name === "export" ? -amount : amount));
  const bill = (name, use, price, lack) => {
    if (price === undefined) return use > 0 && cost.lacks.add(lack);
    if (use == null) return;
    add(name, charge(use, price));
    if (name === "import") cost.priced_wh += use;
  };
  if (contract.kind === "fixed") {
    for (const way of WAYS) {
      const tariffs = tariffsOf(way);
      const byTariff = tariffs.some((name) => name.slice(0, -3) in contract);
      for (const name of byTariff ? tariffs : []) bill(way, totals[name] || null, contract[name.slice(0, -3)] ?? contract[way], "terms");
      if (byTariff) bill(way, totals[`${way}_wh`] - sum(tariffs.map((name) => totals[name] ?? 0)), undefined, "tariffs");
      else bill(way, totals[`${way}_wh`], contract[way], "terms");
    }
  } else {
    for (const way of WAYS) {
      if (!hasMargins(contract, way)) {
        if (totals[`${way}_wh`] > 0) cost.lacks.add("terms");
        continue;
      }
      const kind = contract.kind === "hourly" ? `${way}_hourly` : way;
      const priced = totals.currency === contract.currency ? totals[`${kind}_priced_wh`] : 0;
      if (priced < totals[`${way}_wh`]) cost.lacks.add("prices");
      if (!priced) continue;
      bill(way, priced, contract[`${way}_addition`]);
      add(way, BigInt(totals[`${kind}_worth`]) * millionths(contract[`${way}_factor`]));
    }
  }
  bill("gas", totals.gas_l, contract.gas, "gas");
  bill("water", totals.water_l, contract.water, "water");
  bill("heat", totals.heat_mj, contract.heat, "heat");
  if (contract.slave) bill("slave", totals.slave_wh, contract.slave); // without a price, it is part of the main meter's use
  if (contract.daily) add("daily", charge(1000, contract.daily));
  return cost;
}

/** The same for some days together, with their `total`, their `currency`, and `lacks` as counts of days. */
function costOfDays(numbers, days, contracts, now) {
  const passed = numbers.filter((day) => day <= dayAt(now));
  const cost = { lacks: {}, priced_wh: 0, currency: contractOn(contracts, passed.at(-1) ?? 0)?.currency };
  const lack = (cause) => (cost.lacks[cause] = (cost.lacks[cause] ?? 0) + 1);
  for (const day of passed) {
    const [totals, contract] = [days.get(day), contractOn(contracts, day)];
    // Today, a meter that sends its registers on the hour is up to an hour behind.
    const end = Math.min(midnight(day + 1), now - HOUR_S - QUARTER_S);
    if (!totals || totals.quarters < (end - midnight(day)) / QUARTER_S) lack("use");
    if (!totals) continue;
    if (contract?.currency !== cost.currency || !contract) {
      lack(contract ? "currency" : "contract");
      continue;
    }
    const own = costOfDay(totals, contract);
    own.lacks.forEach(lack);
    cost.priced_wh += own.priced_wh;
    for (const name of COSTS.filter((name) => name in own)) {
      cost[name] = (cost[name] ?? 0n) + own[name];
      cost.total = (cost.total ?? 0n) + own[name];
    }
  }
  return cost;
}

const amountText = (cost, name = "total") => (name in cost ? money(toMoney(cost[name]), cost.currency) : t("unknown"));

function lackText({ lacks }) {
  const causes = Object.keys(LACKS).filter((cause) => cause in lacks);
  return causes.length ? [t("The cost is incomplete."), ...causes.map((cause) => t(LACKS[cause], { count: lacks[cause] }))].join(" ") : "";
}
