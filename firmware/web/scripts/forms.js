// Fields made from the dongle's settings table, and what every form does on submit.
"use strict";

/** Runs an action with its button off. What it reports, returns or throws appears in the `output`. */
async function perform(button, action) {
  const form = button.form;
  const output = $("output", button.parentElement);
  markErrors(form, {});
  button.disabled = true;
  try {
    say(output, (await action((text) => say(output, text))) ?? "", "good");
  } catch (error) {
    say(output, error.message, "bad");
    markErrors(form, error.errors ?? {});
  }
  button.disabled = false;
  if (document.activeElement === document.body) button.focus(); // turning it off took the focus away
}

function onSubmit(selector, action) {
  const form = $(selector);
  form.onsubmit = (event) => {
    event.preventDefault();
    perform($(".actions > button:not([type])", form), (report) => action(form, report));
  };
}

function markErrors(form, errors) {
  form.querySelectorAll(".error").forEach((note) => note.remove());
  for (const input of form.querySelectorAll("[name]")) {
    input.removeAttribute("aria-invalid");
    if (!Object.hasOwn(errors, input.name)) continue;
    input.setAttribute("aria-invalid", true);
    input.setAttribute("aria-describedby", `${input.id}-error`);
    input.closest(".field").append(el("p.error", { id: `${input.id}-error` }, told(errors[input.name])));
  }
  for (const input of form.querySelectorAll("details [aria-invalid]")) input.closest("details").open = true;
  $("[aria-invalid]", form)?.focus();
}

function control({ kind, limit, secret }, value) {
  if (kind === "bool") return el("input", { type: "checkbox", defaultChecked: value });
  if (kind === "choice") return el("select", limit.map((choice) => el("option", { selected: choice === value }, choice)));
  if (kind === "pem") return el("textarea", { rows: 2, value, spellcheck: false });
  if (secret) return el("input", { type: "password", autocomplete: "new-password", placeholder: value === null ? t("saved") : "" });
  return el("input", { value, inputMode: kind === "int" ? "numeric" : "text", autocapitalize: "none", spellcheck: false });
}

/** A box that shows a password while it is being typed. */
function revealer(input) {
  const box = el("input", { type: "checkbox", onchange: () => (input.type = box.checked ? "text" : "password") });
  Object.assign(input, { autocapitalize: "none", spellcheck: false });
  return el("label.reveal", box, t("Show"));
}

const entered = (input) => (input.type === "checkbox" ? input.checked : input.value);

/** `prefix` keeps the ids apart where a setting is in two forms. */
function settingField(prefix, setting, value) {
  const input = Object.assign(control(setting, value), { id: prefix + setting.key, name: setting.key });
  const [, label, hint] = t(setting.help).match(/(.*?)(?: ?: (.*))?$/);
  const title = [label, el("code", { ariaHidden: true }, setting.key)];
  const clear = value === null && setting.kind !== "password" && el("input", { type: "checkbox" });
  const before = entered(input);
  input.change = () => (clear.checked ? "" : entered(input) === before ? undefined : entered(input));
  return el(
    "div.field",
    setting.kind === "bool" ? el("label", input, title[0]) : [el("label", { htmlFor: input.id }, title), input],
    setting.secret && revealer(input),
    hint && el("small", sentence(hint)),
    clear && el("small", el("label", clear, t("Remove the saved value"))),
  );
}

/** The settings in a form that differ from what the dongle holds, if their keys start this way. */
function changesIn(form, start = "") {
  const changes = [...form.querySelectorAll("[name]")].map((input) => [input.name, input.change()]);
  return Object.fromEntries(changes.filter(([key, value]) => key.startsWith(start) && value !== undefined));
}

/** A field for each setting that this chip can use, by key. */
async function settingFields(prefix) {
  const values = await call("/api/settings");
  const offered = (await call("/api/form")).filter((setting) => setting.offered);
  return new Map(offered.map((setting) => [setting.key, settingField(prefix, setting, values[setting.key])]));
}

const BROKER_KEYS = ["mqtt.host", "mqtt.port", "mqtt.user", "mqtt.password"];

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

async function saveSettings(changes) {
  await call("/api/settings", { method: "PUT", body: changes });
  if (changes["admin.password"]) usePassword(changes["admin.password"]);
  await refreshAccess();
  setTimeout(() => refreshAccess().catch(() => {}), 2000); // by then the parts have followed
}

const JOIN_PATIENCE_MS = 60000;

/** The dongle saves the network only if it can join it. Gives its state on that network. */
async function joinNetwork(changes, report) {
  report(t("Trying the network. This can take half a minute…"));
  await call("/api/wifi", { method: "POST", body: changes });
  for (const began = Date.now(); Date.now() - began < JOIN_PATIENCE_MS; ) {
    await sleep(700);
    const wifi = await call("/api/wifi", { patience: 4000 }).catch(() => null); // the radio is busy, or changes channel
    if (!wifi || wifi.trying) continue;
    if (wifi.trial_problem) throw new Error(`${told(wifi.trial_problem)} ${t("Nothing was saved.")}`);
    return wifi;
  }
  throw new Error(t("Lost touch with the dongle. If it has joined, it is at {address} on that network.", { address: `http://${access.name}.local/` }));
}
