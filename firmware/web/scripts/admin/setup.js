// The first set-up: a password, a network, and a broker for those who have one.
"use strict";

/** The step follows from the dongle's state, so a reload keeps it. #setup/wifi is for choosing another network. */
async function openSetup(step) {
  const form = $("#setup-wifi");
  $("#setup-password").classList.toggle("done", access.password_set);
  form.classList.remove("done");
  form.hidden = $("#setup-next").hidden = $("#setup-broker").hidden = true;
  if (!access.password_set) return;
  const wifi = await call("/api/wifi");
  form.hidden = false;
  if (wifi.trying) return perform($(".primary", form), (report) => awaitTrial(report).then(finishJoining));
  await (wifi.address && step !== "wifi" ? showNextAddress(wifi) : listNetworks());
}

function showSetupMeter(reading, trouble) {
  const power = reading && netPower(reading) !== undefined ? ` ${measureText(netPower(reading), "W")}` : "";
  say($("#setup-meter"), reading ? t("The meter is heard.") + power : `${t("Not heard yet.")} ${trouble}`, reading ? "good" : "warn");
}

function networkButton({ ssid, signal_dbm, open }) {
  const button = el("button", { type: "button" }, el("span", ssid), el("small", open && `${t("open")} · `, signalStrength(signal_dbm)));
  button.onclick = () => {
    for (const other of $("#networks").children) other.setAttribute("aria-pressed", other === button);
    $("#network-name").value = ssid;
    $("#network-password").value = "";
    clearOutputs(button.form);
    $(open ? "#setup-wifi .primary" : "#network-password").focus();
  };
  return button;
}

async function listNetworks() {
  const note = (text) => fill($("#networks"), el("p.muted", text));
  note(t("Looking for networks…"));
  $("#scan").disabled = true;
  try {
    const networks = await call("/api/networks", { patience: 20000 });
    networks.length ? fill($("#networks"), networks.map(networkButton)) : note(t("No networks in range."));
  } catch (error) {
    note(error.message);
  }
  $("#scan").disabled = false;
}

async function finishJoining() {
  $("#setup-wifi").reset();
  history.replaceState(null, "", "#setup");
  await refreshAccess();
  await showNextAddress(await call("/api/wifi"));
  return "";
}

async function showNextAddress({ ssid, address }) {
  fill($("#setup-address"), t("On “{ssid}” you will find this page at:", { ssid }), " ", address && [addressLink(address), " · "], addressLink(`${access.name}.local`));
  $("#setup-wifi").classList.add("done");
  $("#setup-closing").hidden = !access.portal;
  $("#setup-next").hidden = false;
  $("#setup-next").focus();
  await showBrokerFields();
  $("#setup-broker").hidden = false;
}

async function showBrokerFields() {
  const fields = await settingFields("setup-");
  if (!hasEdits($("#setup-broker"))) fill($("#setup-broker .fields"), BROKER_KEYS.map((key) => fields.get(key)), brokerTest());
}

$("#scan").onclick = listNetworks;
markStored($("#setup-password"));
markStored($("#setup-wifi"));

onSubmit("#setup-password", async (form) => {
  const password = $("#new-password").value;
  if (password !== $("#new-password-again").value) throw fieldError("again", phrase("differs from the first"));
  await saveSettings({ "admin.password": password }).catch(rethrowWithFate);
  form.reset();
  await refreshAccess();
  if (access.online) location.hash = "live"; // its network came with `flash --set`
  else openView();
});

onSubmit("#setup-wifi", async (form, report) => {
  await joinNetwork({ "wifi.ssid": $("#network-name").value, "wifi.password": $("#network-password").value }, report).catch(rethrowWithFate);
  return finishJoining();
});

onSubmit("#setup-broker", async (form, report) => {
  const changes = changesIn(form);
  await finishSave(saveSettings(changes), { fields: form, changes, refill: showBrokerFields, report });
});
