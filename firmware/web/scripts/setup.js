// The first set-up: a password, a network, and a broker for those who have one.
"use strict";

async function openSetup() {
  $("#setup-password").classList.toggle("done", access.password_set);
  $("#setup-wifi").classList.remove("done");
  $("#setup-wifi").hidden = !access.password_set;
  $("#setup-next").hidden = $("#setup-broker").hidden = true;
  if (access.password_set) await listNetworks();
}

function showSetupMeter(reading, trouble) {
  const power = reading && netPower(reading) !== undefined ? ` ${number(netPower(reading))}\u00a0W` : "";
  say($("#setup-meter"), reading ? t("The meter is heard.") + power : `${t("Not heard yet.")} ${trouble}`, reading ? "good" : "warn");
}

const signalStrength = (dbm) => (dbm > -60 ? t("strong") : dbm > -75 ? t("fair") : t("weak"));

function networkButton({ ssid, signal_dbm, open }) {
  const button = el("button", { type: "button" }, el("span", ssid), el("small", open && `${t("open")} · `, signalStrength(signal_dbm)));
  button.onclick = () => {
    for (const other of $("#networks").children) other.setAttribute("aria-pressed", other === button);
    $("#network-name").value = ssid;
    $("#network-password").value = "";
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

async function showNextAddress({ ssid, address }) {
  const link = (host) => el("a", { href: `http://${host}/` }, `http://${host}/`);
  fill($("#setup-address"), t("On “{ssid}” you will find this page at:", { ssid }), " ", address && [link(address), " · "], link(`${access.name}.local`));
  $("#setup-wifi").classList.add("done");
  $("#setup-closing").hidden = !access.portal;
  $("#setup-next").hidden = false;
  $("#setup-next").focus();
  const fields = await settingFields("setup-");
  fill($("#setup-broker .fields"), BROKER_KEYS.map((key) => fields.get(key)), brokerTest());
  $("#setup-broker").hidden = false;
}

$("#scan").onclick = listNetworks;

onSubmit("#setup-password", async (form) => {
  const password = $("#new-password").value;
  if (password !== $("#new-password-again").value) throw new Refusal(400, { errors: { again: phrase("differs from the first") } });
  await saveSettings({ "admin.password": password });
  form.reset();
  if (access.online) location.hash = "live"; // its network came with `flash --set`
  else openView();
});

onSubmit("#setup-wifi", async (form, report) => {
  await showNextAddress(await joinNetwork(Object.fromEntries(new FormData(form)), report));
  form.reset();
});

onSubmit("#setup-broker", async (form) => {
  await saveSettings(changesIn(form));
  return t("Saved.");
});
