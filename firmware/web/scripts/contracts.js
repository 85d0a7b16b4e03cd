// The owner's contracts on the Settings view. Each holds from its date until the next one's.
"use strict";

const CONTRACT_KINDS = { fixed: phrase("Fixed prices"), dynamic: phrase("Dynamic, by the quarter"), hourly: phrase("Dynamic, by the hour") };
const ANY_KIND = Object.keys(CONTRACT_KINDS);
const DYNAMIC = ["dynamic", "hourly"];
// Member, label, and the kinds that have it.
const CONTRACT_PRICES = [
  ["import", phrase("A kWh from the grid (tariff 1)"), ["fixed"]],
  ["import_t2", phrase("A kWh in tariff 2, if that differs"), ["fixed"]],
  ["import_t3", phrase("A kWh in tariff 3, if that differs"), ["fixed"]],
  ["import_t4", phrase("A kWh in tariff 4, if that differs"), ["fixed"]],
  ["export", phrase("What you get for a kWh that you export"), ["fixed"]],
  ["export_t2", phrase("An exported kWh in tariff 2, if that differs"), ["fixed"]],
  ["export_t3", phrase("An exported kWh in tariff 3, if that differs"), ["fixed"]],
  ["export_t4", phrase("An exported kWh in tariff 4, if that differs"), ["fixed"]],
  ["import_factor", phrase("Import: factor on the day-ahead price, as for VAT"), DYNAMIC],
  ["import_addition", phrase("Import: addition for each kWh, with all taxes"), DYNAMIC],
  ["export_factor", phrase("Export: factor on the day-ahead price"), DYNAMIC],
  ["export_addition", phrase("Export: addition for each kWh; a fee is negative"), DYNAMIC],
  ["gas", phrase("A m³ of gas"), ANY_KIND],
  ["water", phrase("A m³ of water"), ANY_KIND],
  ["heat", phrase("A GJ of heat"), ANY_KIND],
  ["slave", phrase("A kWh on the slave meter, if that is billed apart"), ANY_KIND],
  ["daily", phrase("Fixed charges for a day"), ANY_KIND],
];
const CURRENCIES = { NO: "NOK", SE: "SEK", DK: "DKK", CH: "CHF", PL: "PLN", HU: "HUF" };

async function openContracts() {
  const contracts = await loadContracts();
  const today = isoDate(dayAt(await loadNow()));
  fill($("#contracts"), contracts.map((contract) => {
    const remove = el("button.link", { type: "button", onclick: () => perform(remove, () => removeContract(contract.from)) }, t("Remove"));
    const edit = el("button.link", { type: "button", onclick: () => editContract(contract) }, t("Change"));
    const since = dateText(`${contract.from}T12:00`, { dateStyle: "medium" });
    return el("div", el("dt", `${since} · ${t(CONTRACT_KINDS[contract.kind])}`), el("dd", edit, " ", remove, el("output")));
  }));
  editContract({ kind: "fixed", currency: CURRENCIES[locale.maximize().region] ?? "EUR", ...contracts.at(-1), from: today });
}

function editContract(contract) {
  const field = (name, label, input) => el("div.field", el("label", { htmlFor: `contract-${name}` }, label), Object.assign(input, { id: `contract-${name}`, name }));
  const kind = el("select", Object.entries(CONTRACT_KINDS).map(([value, label]) => el("option", { value, selected: value === contract.kind }, t(label))));
  const typed = (text = "") => (number(0.5).includes(",") ? text.replace(".", ",") : text);
  const prices = CONTRACT_PRICES.map(([name, label]) => field(name, t(label), el("input", { value: typed(contract[name]) })));
  kind.onchange = () => prices.forEach((price, index) => (price.hidden = $("input", price).disabled = !CONTRACT_PRICES[index][2].includes(kind.value)));
  kind.onchange();
  fill(
    $("#contract .fields"),
    field("from", t("Begins on"), el("input", { type: "date", value: contract.from })),
    field("kind", t("Kind"), kind),
    field("currency", t("Currency"), el("input", { value: contract.currency })),
    prices,
  );
}

async function removeContract(date) {
  await call(`/api/contracts?from=${date}`, { method: "DELETE" });
  await openContracts();
}

onSubmit("#contract", async (form) => {
  await call("/api/contracts", { method: "PUT", body: Object.fromEntries(new FormData(form)) });
  await openContracts();
  return t("Saved.");
});
