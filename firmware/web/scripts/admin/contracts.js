// The owner's contracts on the Settings view. Each holds from its date until the next one's.
/* global $, CONTRACT_KINDS, CONTRACT_PRICES, CURRENCIES, call, clearOutputs, contractOn, contractSummary, dateText, dayAt, doubtsAbout, el,
   fieldError, fill, hasEdits, inputsIn, isoDate, latestReading, loadContracts, loadNow, locale, markStored, markUnknown, mayLeave, perform,
   phrase, priceUnit, say, t, tariffNote, wasRefused, withFate, withLocalPoint */
/* exported openContracts, saveContract */
"use strict";

/**
 * `edited` is the stored contract that the fields show, or null while they are for a new one.
 * `unanswered` is the date under which they were last sent, if that save got no answer.
 */
const contractForm = { contracts: [], today: 0, edited: null, unanswered: null };

const sinceText = ({ from }) => dateText(from, { dateStyle: "medium", timeZone: "UTC" });
const contractInput = (name) => $(`#contract-${name}`);

/** With `isWanted`, someone has followed a link to it. */
async function openContracts(isWanted) {
  contractForm.today = dayAt(await loadNow());
  const contracts = listContracts(await loadContracts());
  if (hasEdits($("#contract"))) return;
  const current = contractOn(contracts, contractForm.today);
  if (!contracts.length || (isWanted && !current)) addContract();
  else if (isWanted) editContract(current);
  else fill($("#contract-editor"));
  if (!isWanted) return;
  $("#contract").open = true;
  contractInput("from").focus({ preventScroll: true });
  $("#contract").scrollIntoView();
}

function listContracts(contracts) {
  contractForm.contracts = contracts;
  $("#add-contract").hidden = !contracts.length;
  fill($("#contracts"), contracts.map((contract) => {
    const remove = el("button.link", { type: "button", onclick: () => perform(remove, () => removeContract(contract)) }, t("Remove"));
    const edit = el("button.link", { type: "button", onclick: () => beginEdit(() => editContract(contract)) }, t("Change"));
    const title = el("dt", `${sinceText(contract)} · ${t(CONTRACT_KINDS[contract.kind])}`);
    return el("div", title, el("dd", el("small", contractSummary(contract)), edit, " ", remove, el("output")));
  }));
  return contracts;
}

function beginEdit(open) {
  if (!mayLeave($("#contract"))) return;
  clearOutputs($("#settings"));
  open();
  contractInput("from").focus();
}

/** The last contract's prices are a start. They count as typed, because they are not stored for this date. */
function addContract() {
  const last = contractForm.contracts.at(-1);
  const from = isoDate(contractForm.today);
  showContract({ from, kind: "fixed", currency: CURRENCIES[locale.maximize().region] ?? "EUR" }, null);
  if (last) enterContract({ ...last, from });
}

const editContract = (contract) => showContract(contract, contract);

function showContract(contract, edited) {
  const field = (name, label, input, ...more) =>
    el("div.field", el("label", { htmlFor: `contract-${name}` }, label), Object.assign(input, { id: `contract-${name}`, name }), ...more);
  Object.assign(contractForm, { edited, unanswered: null });
  fill(
    $("#contract-editor"),
    el("h3", edited ? t("You are changing the contract of {date}", { date: sinceText(edited) }) : t("You are adding a contract")),
    el("p.muted", t("Leave a price empty if you do not know it."), " ", tariffNote(latestReading)),
    el(
      "div.fields",
      { oninput: showContractUnits },
      field("from", t("Begins on"), el("input", { type: "date" })),
      field("kind", t("Kind"), el("select", Object.entries(CONTRACT_KINDS).map(([value, label]) => el("option", { value }, t(label))))),
      field("currency", t("Currency"), el("input")),
      CONTRACT_PRICES.map(([name, label]) => field(name, t(label), el("input"), el("small"))),
    ),
  );
  enterContract(contract);
  markStored($("#contract-editor"));
}

function enterContract(contract) {
  for (const input of inputsIn($("#contract-editor"))) input.value = withLocalPoint(contract[input.name] ?? "");
  showContractUnits();
}

function showContractUnits() {
  for (const [name, , kinds, per] of CONTRACT_PRICES) {
    const field = contractInput(name).parentElement;
    field.hidden = !kinds.includes(contractInput("kind").value);
    say($("small", field), priceUnit(per, contractInput("currency").value.trim().toUpperCase()));
  }
}

/** False if the owner has thought better of a price. From then on, the fields show the stored contract. */
async function saveContract() {
  const stored = listContracts(await loadContracts());
  const edited = (contractForm.edited = stored.find(({ from }) => from === contractForm.unanswered) ?? contractForm.edited);
  const inputs = inputsIn($("#contract-editor")).filter((input) => !input.parentElement.hidden);
  const contract = Object.fromEntries(inputs.map(({ name, value }) => [name, value.trim()]));
  contract.currency = contract.currency.toUpperCase();
  if (stored.some(({ from }) => from === contract.from && from !== edited?.from)) {
    throw fieldError("from", phrase("another contract begins on this date; change that one, or take another date"));
  }
  const doubts = doubtsAbout(contract, edited ?? {});
  const question = t("That is very high. Prices are not in cents, and a factor is not a percentage. Save it all the same?");
  if (doubts.length && !confirm([...doubts, question].join("\n\n"))) return false;
  await call(`/api/contracts?replaces=${edited?.from ?? ""}`, { method: "PUT", body: contract }).catch((error) => {
    if (!wasRefused(error)) {
      contractForm.unanswered = contract.from;
      markUnknown($("#contract"));
    }
    throw error;
  });
  const tidied = await loadContracts().then(listContracts, () => []);
  editContract(tidied.find(({ from }) => from === contract.from) ?? contract);
  return true;
}

async function removeContract(contract) {
  if (!confirm(t("Remove the contract of {date}? Its days then get the prices of the one before, if there is one.", { date: sinceText(contract) }))) return;
  await call(`/api/contracts?from=${contract.from}`, { method: "DELETE" }).catch((error) => {
    if (error.status !== 404) throw withFate(error); // or else it has gone already
  });
  listContracts(contractForm.contracts.filter(({ from }) => from !== contract.from));
  if (contractForm.edited?.from === contract.from) fill($("#contract-editor"));
  if (!contractForm.contracts.length && !hasEdits($("#contract"))) addContract();
}

$("#add-contract").onclick = () => beginEdit(addContract);
