// The Settings view: what most people need, the other settings folded by purpose, and the contract.
"use strict";

// A title, and the first words of the keys under it. The last one also takes what no other does.
const FOLDS = [
  [phrase("More for MQTT and Home Assistant"), "mqtt homeassistant"],
  [phrase("Meter"), "meter s1"],
  [phrase("Time zone and capacity tariff"), "time capacity"],
  [phrase("Batteries, chargers and loggers"), "shelly modbus raw metrics"],
  [phrase("Passwords and access"), "admin portal"],
  [phrase("Fixed address"), "network"],
  [phrase("Mobile modem"), "modem"],
  [phrase("Board and pins"), "pins"],
];

/** Edits stay: those from before a new sign-in, and those made while this loads. */
async function openSettings(place) {
  say($("#identity"), `${access.name} ${access.version}`);
  await showSettings();
  if (offers("/api/contracts")) await openContracts(place === "contract");
  await showUpdate();
  await showJournal();
}

async function showSettings() {
  const fields = await settingFields("");
  if (hasEdits($("#groups"))) return;
  fields.set("admin.password", [fields.get("admin.password"), repeatField()]);
  const take = (keys) => keys.flatMap((key) => [fields.get(key), fields.delete(key)][0]);
  const card = (title, ...content) => el("section.card.group", el("h2", title), el("div.fields", ...content));
  const common = [
    card("Wi-Fi", take(["wifi.ssid", "wifi.password"]), el("div.actions", el("a", { href: "#setup/wifi" }, t("Choose from the networks in range")))),
    card(t("MQTT broker"), take(BROKER_KEYS), brokerTest()),
  ];
  const byFold = groupBy(fields.keys(), (key) => FOLDS.find(([, words]) => words.split(" ").includes(key.split(".")[0])) ?? FOLDS.at(-1));
  const wereOpen = [...document.querySelectorAll("#groups [open] > summary")].map((summary) => summary.textContent);
  fill($("#groups"), common, FOLDS.filter((fold) => byFold.has(fold)).map((fold) =>
    el("details.card", { open: wereOpen.includes(t(fold[0])) }, el("summary", t(fold[0])), el("div.fields", take(byFold.get(fold))))));
}

/** Refuses what the dongle would take, although it would lock its owner out. */
function checkAccess(form, changes) {
  if (form.elements["admin.password"].value !== form.elements.again.value) throw fieldError("again", phrase("differs from the first"));
  if (changes["wifi.ssid"]?.trim() === "" && !form.elements["modem.apn"]?.value.trim()) {
    throw fieldError("wifi.ssid", phrase("without a network you could not reach this page"));
  }
  if ("admin.hostname" in changes && storedValues.get(form.elements["admin.hostname"])?.toLowerCase() === location.hostname) {
    throw fieldError("admin.hostname", phrase("this page is open under that name; open it by its IP address first"));
  }
}

/** The contract goes first, because other settings may take the dongle to another address. */
onSubmit("#settings", async (form, report) => {
  const changes = changesIn(form);
  const hasContract = hasEdits($("#contract"));
  const hasNetwork = form.elements["wifi.ssid"].value !== "";
  const isTried = hasNetwork && Object.keys(changes).some((key) => key.startsWith("wifi."));
  try {
    checkAccess(form, changes);
    const leaves = changes["wifi.ssid"] === "";
    if (leaves && !confirm(t("Without Wi-Fi, this page is only on the set-up network, for 15 minutes after each start. Do you have its key?"))) return "";
    if (hasContract && !(await saveContract())) return "";
  } catch (error) {
    throw withFate(error);
  }
  const whenRefused = hasContract ? t("Only the contract was saved.") : undefined;
  const saving = isTried ? joinNetwork(changes, report) : saveSettings(changes);
  await finishSave(saving, { fields: $("#groups"), changes, refill: showSettings, report, whenRefused });
});

$("#sign-out").onclick = () => {
  if (!mayLeave()) return;
  usePassword("");
  location.reload();
};
