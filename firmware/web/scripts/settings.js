// The Settings view: what most people need, the other settings folded by purpose, then update and restart.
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
const RESTART_PATIENCE_MS = 180000;

async function openSettings() {
  say($("#identity"), `${access.name} ${access.version}`);
  const fields = await settingFields("");
  const take = (keys) => keys.map((key) => [fields.get(key), fields.delete(key)][0]);
  const card = (title, ...content) => el("section.card.group", el("h2", title), el("div.fields", ...content));
  const common = [
    card("Wi-Fi", take(["wifi.ssid", "wifi.password"]), el("div.actions", el("a", { href: "#setup" }, t("Choose from the networks in range")))),
    card(t("MQTT broker"), take(BROKER_KEYS), brokerTest()),
  ];
  const byFold = groupBy(fields.keys(), (key) => FOLDS.find(([, words]) => words.split(" ").includes(key.split(".")[0])) ?? FOLDS.at(-1));
  const wereOpen = [...document.querySelectorAll("#groups [open] > summary")].map((summary) => summary.textContent);
  fill($("#groups"), common, FOLDS.filter((fold) => byFold.has(fold)).map((fold) =>
    el("details.card", { open: wereOpen.includes(t(fold[0])) }, el("summary", t(fold[0])), el("div.fields", take(byFold.get(fold))))));
  if (offers("/api/contracts")) await openContracts();
  await showJournal();
}

/** Returns when the dongle has started anew. */
async function awaitRestart(boot, report) {
  report(t("Restarting…"));
  for (const began = Date.now(); Date.now() - began < RESTART_PATIENCE_MS; ) {
    await sleep(1000);
    const status = await call("/api/status", { patience: 3000 }).catch(() => null);
    if (status && status.boot !== boot) return;
  }
  throw new Error(t("The dongle has not come back yet."));
}

onSubmit("#settings", async (form, report) => {
  const changes = changesIn(form);
  // A network is tried before it is saved, so that a typo cannot cut the dongle off.
  const network = form.elements["wifi.ssid"].value ? changesIn(form, "wifi.") : {};
  for (const key in network) delete changes[key];
  await saveSettings(changes);
  if (Object.keys(network).length) await joinNetwork(network, report);
  await openSettings();
  return t("Saved.");
});

/** The one that is chosen in the form. Gives the dongle's `answer`, and its `boot` before the restart that follows. */
async function sendFile(form, path, report) {
  // Any admin call finds a wrong password before the upload, and without the browser's own prompt.
  await call("/api/settings");
  const { boot } = await call("/api/status");
  const bar = Object.assign($("progress", form), { hidden: false, value: 0 });
  report(t("Sending…"));
  const sending = upload(path, $("[type=file]", form).files[0], (share) => (bar.value = share));
  const answer = await undisturbed(sending).finally(() => (bar.hidden = true));
  return { boot, answer };
}

onSubmit("#update", async (form, report) => {
  const { boot } = await sendFile(form, "/api/update", report);
  await awaitRestart(boot, report);
  location.reload(); // the page may have changed too
});

onSubmit("#restart", async (form, report) => {
  const { boot } = await call("/api/status");
  await call("/api/restart", { method: "POST" });
  await awaitRestart(boot, report);
  location.reload(); // the page may have changed too
});

$("#sign-out").onclick = () => {
  usePassword("");
  location.reload();
};
