// Fields made from the dongle's settings table, and the changes that they hold.
/* global call, el, entered, hasEdits, markStored, perform, revealer, sentence, t, told */
/* exported BROKER_KEYS, brokerTest, repeatField, settingFields */
"use strict";

const BROKER_KEYS = ["mqtt.host", "mqtt.port", "mqtt.user", "mqtt.password"];
/** Without its key, the set-up network would get a random one that nobody is shown. */
const NEVER_REMOVED = ["admin.password", "portal.key"];

function control({ kind, limit, secret }, value) {
  if (kind === "bool") return el("input", { type: "checkbox", checked: value });
  if (kind === "choice") return el("select", limit.map((choice) => el("option", { value: choice, selected: choice === value }, t(sentence(choice)))));
  if (kind === "pem") return el("textarea", { rows: 2, value, spellcheck: false });
  if (secret) return el("input", { type: "password", autocomplete: "new-password", placeholder: value === null ? t("saved") : "" });
  return el("input", { value, inputMode: kind === "int" ? "numeric" : "text", autocapitalize: "none", spellcheck: false });
}

/** `prefix` keeps the ids apart where a setting is in two forms. A secret that is set has the value null. */
function settingField(prefix, setting, value) {
  const input = Object.assign(control(setting, value), { id: prefix + setting.key, name: setting.key });
  const [, label, hint] = t(setting.help).match(/(.*?)(?: ?: (.*))?$/);
  const title = [label, el("code", { ariaHidden: true }, setting.key)];
  const remover = value === null && !NEVER_REMOVED.includes(setting.key) && el("input", { type: "checkbox" });
  if (remover) {
    // A value cannot be both typed and removed, so the later one counts.
    remover.oninput = () => (input.value = "");
    input.oninput = () => (remover.checked = false);
  }
  if (setting.key === "mqtt.host") input.oninput = () => followBrokerPort(input);
  return markStored(el(
    "div.field.setting",
    setting.kind === "bool" ? el("label", input, label) : [el("label", { htmlFor: input.id }, title), input],
    setting.secret && revealer(input),
    hint && el("small", sentence(hint)),
    remover && el("small", el("label", remover, t("Remove the saved value"))),
  ));
}

function repeatField() {
  const input = el("input", { id: "admin-again", name: "again", type: "password", autocomplete: "new-password" });
  return markStored(el("div.field", el("label", { htmlFor: input.id }, t("Once more")), input));
}

/** The port that is shown is the one that is saved, so it shows what the broker's address names or implies. */
function followBrokerPort(host) {
  const port = host.form.elements["mqtt.port"];
  const named = host.value.match(/:\s*(\d+)\/*\s*$/)?.[1];
  const isSecure = /^\s*(mqtts|ssl|tls):\/\//i.test(host.value);
  if (named) port.value = named;
  else if (isSecure && port.value === "1883") port.value = "8883";
}

/** A field for each setting that this chip can use, by key. */
async function settingFields(prefix) {
  const values = await call("/api/settings");
  const offered = (await call("/api/form")).filter((setting) => setting.offered);
  return new Map(offered.map((setting) => [setting.key, settingField(prefix, setting, values[setting.key])]));
}

/** The settings in a form that differ from what the dongle holds, if their keys start this way. */
function changesIn(form, start = "") {
  const inputs = [...form.querySelectorAll(`.setting [name${start && `^="${start}"`}]`)];
  const changes = Object.fromEntries(inputs.filter((input) => hasEdits(input.closest(".field"))).map((input) => [input.name, entered(input)]));
  if (changes["mqtt.host"]) changes["mqtt.port"] = form.elements["mqtt.port"].value; // or mqtt:// would imply 1883
  return changes;
}

function brokerTest() {
  const button = el("button", { type: "button", onclick: () => perform(button, (report) => testBroker(button.form, report)) }, t("Test broker"));
  return el("div.actions", button, el("output"));
}

async function testBroker(form, report) {
  report(t("Connecting…"));
  const { problem } = await call("/api/broker", { method: "POST", body: changesIn(form, "mqtt."), patience: 45000 });
  if (problem) throw new Error(told(problem));
  return t("The broker lets the dongle in.");
}
