// What a contract can hold, and which of its prices look like a slip.
/* global hasMargins, number, phrase, t */
/* exported CURRENCIES, contractSummary, doubtsAbout */
"use strict";

const CONTRACT_KINDS = { fixed: phrase("Fixed prices"), dynamic: phrase("Dynamic, by the quarter"), hourly: phrase("Dynamic, by the hour") };
const ANY_KIND = Object.keys(CONTRACT_KINDS);
const DYNAMIC = ["dynamic", "hourly"];
// Member, label, the kinds that have it, and what it is the price of.
const CONTRACT_PRICES = [
  ["import", phrase("A kWh from the grid (tariff 1)"), ["fixed"], "kWh"],
  ["import_t2", phrase("A kWh in tariff 2, if that differs"), ["fixed"], "kWh"],
  ["import_t3", phrase("A kWh in tariff 3, if that differs"), ["fixed"], "kWh"],
  ["import_t4", phrase("A kWh in tariff 4, if that differs"), ["fixed"], "kWh"],
  ["export", phrase("What you get for a kWh that you export"), ["fixed"], "kWh"],
  ["export_t2", phrase("An exported kWh in tariff 2, if that differs"), ["fixed"], "kWh"],
  ["export_t3", phrase("An exported kWh in tariff 3, if that differs"), ["fixed"], "kWh"],
  ["export_t4", phrase("An exported kWh in tariff 4, if that differs"), ["fixed"], "kWh"],
  ["import_factor", phrase("Import: factor on the day-ahead price, as for VAT"), DYNAMIC, ""],
  ["import_addition", phrase("Import: addition for each kWh, with all taxes"), DYNAMIC, "kWh"],
  ["export_factor", phrase("Export: factor on the day-ahead price"), DYNAMIC, ""],
  ["export_addition", phrase("Export: addition for each kWh; a fee is negative"), DYNAMIC, "kWh"],
  ["gas", phrase("A m³ of gas"), ANY_KIND, "m³"],
  ["water", phrase("A m³ of water"), ANY_KIND, "m³"],
  ["heat", phrase("A GJ of heat"), ANY_KIND, "GJ"],
  ["slave", phrase("A kWh on the slave meter, if that is billed apart"), ANY_KIND, "kWh"],
  ["daily", phrase("Fixed charges for a day"), ANY_KIND, "day"],
];
const CURRENCIES = { NO: "NOK", SE: "SEK", DK: "DKK", CH: "CHF", PL: "PLN", HU: "HUF" };
const ROUGHLY_A_EURO = { EUR: 1, CHF: 1, GBP: 1, PLN: 4, DKK: 7.5, NOK: 11, SEK: 11, CZK: 25, ISK: 150, HUF: 400 };
/** In euros. Above these, someone has more likely typed cents, or a month's amount. */
const HIGHEST_PRICES = { kWh: 1.5, "m³": 15, GJ: 200, day: 10 };
const HIGHEST_FACTOR = 2; // above this, it is more likely a percentage

const pricesOf = (kind) => CONTRACT_PRICES.filter(([, , kinds]) => kinds.includes(kind));
const priceUnit = (per, currency) => per && `${currency}/${per === "day" ? t("day") : per}`;
const termText = (value, per, currency) => `${number(value)}\u00a0${priceUnit(per, currency)}`.trim();

/** The questions to ask about the prices of a contract that differ from those in `before`. */
function doubtsAbout(contract, before) {
  const euro = ROUGHLY_A_EURO[contract.currency] ?? Infinity;
  return pricesOf(contract.kind).flatMap(([name, label, , per]) => {
    const value = contract[name].replace(",", ".");
    const isHigh = Math.abs(value) > (per ? HIGHEST_PRICES[per] * euro : HIGHEST_FACTOR);
    if (!isHigh || (+value === +before[name] && contract.currency === before.currency)) return [];
    return `${t(label)}: ${termText(+value, per, contract.currency)}`;
  });
}

/** The prices in a line, such as "Import 0.25 EUR/kWh · Gas 1.32 EUR/m³". */
function contractSummary(contract) {
  const { kind, currency } = contract;
  const priced = (title, text) => `${title} ${text}`;
  const ways = [["import", t("Import")], ["export", t("Export")]].map(([way, title]) => {
    if (kind === "fixed") {
      const tariffs = [2, 3, 4].filter((tariff) => `${way}_t${tariff}` in contract);
      const first = way in contract ? termText(contract[way], "kWh", currency) : t("unknown");
      return priced(title, [first, ...tariffs.map((tariff) => `T${tariff}\u00a0${termText(contract[`${way}_t${tariff}`], "kWh", currency)}`)].join(", "));
    }
    if (!hasMargins(contract, way)) return priced(title, t("unknown"));
    const [factor, addition] = [contract[`${way}_factor`], contract[`${way}_addition`]];
    return priced(title, `${number(factor)} × ${t("market price")} ${addition < 0 ? "−" : "+"} ${termText(addition.replace("-", ""), "kWh", currency)}`);
  });
  const titles = { gas: t("Gas"), water: t("Water"), heat: t("Heat"), slave: t("Slave meter"), daily: t("Fixed charges") };
  const others = CONTRACT_PRICES.filter(([name]) => name in titles && name in contract);
  return [...ways, ...others.map(([name, , , per]) => priced(titles[name], termText(contract[name], per, currency)))].join(" · ");
}
