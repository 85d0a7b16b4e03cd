// The view on which registers that are held back are accepted: each by itself, and at the value that is shown.
/* global $, call, describe, el, fill, measureText, perform, say, t, thousandths, withFate */
"use strict";

/** Gives how many there are. `refused` names one that the dongle would not accept just now. */
async function openHeld(refused) {
  const held = Object.entries((await call("/api/status")).guard?.values ?? {});
  fill($("#held dl"), held.map(([name, [believed, said]]) => heldRow(name, believed, said)));
  const note = held.some(([name]) => name === refused) && t("The meter has sent another value meanwhile, so nothing was accepted.");
  say($("#held-note"), held.length ? note : t("No register is held back."), "warn");
  return held.length;
}

/** Values are in thousandths. */
function heldRow(name, believed, said) {
  const { label, unit } = describe(name);
  const text = (value) => measureText(thousandths(value), unit);
  const values = el("dd", `${text(believed)} → ${text(said)}`);
  if (!said && !name.includes("energy")) {
    const why = t("A submeter that is out of touch says 0 too, so this cannot be accepted. It is believed as soon as it counts again.");
    return el("div", el("dt", label), values, el("small", why));
  }
  const button = el("button.primary", { type: "button", onclick: () => perform(button, () => acceptHeld(name, said)) }, t("Accept"));
  return el("div", el("dt", label), values, el("div.actions", button, el("output")));
}

async function acceptHeld(name, value) {
  try {
    await call("/api/accept", { method: "POST", body: { [name]: value } });
  } catch (error) {
    if (error.status !== 409) throw withFate(error);
    await openHeld(name);
    return;
  }
  if (!(await openHeld())) location.hash = "live";
}
