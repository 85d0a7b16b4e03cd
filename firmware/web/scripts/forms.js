// The one model of every form:
// - what the dongle holds is noted for each field by `markStored`;
// - what was edited is whatever differs from that, and leaving asks first;
// - what a save did is in the form's `output`, until the next edit.
/* global $, Refusal, el, say, t, told */
/* exported fieldError, markStored, markUnknown, mayLeave, onSubmit, revealer */
"use strict";

const storedValues = new WeakMap(); // by field; null if it is not known
const reporters = new WeakMap(); // by form: the only one that may still write to its outputs

const inputsIn = (element) => [...element.querySelectorAll("input, select, textarea")];
const entered = (input) => (input.type === "checkbox" ? input.checked : input.value);
const enter = (input, value) => (input[input.type === "checkbox" ? "checked" : "value"] = value);
const isEdited = (input) => storedValues.has(input) && storedValues.get(input) !== entered(input);
const hasEdits = (element) => inputsIn(element).some(isEdited);

/** The fields in this element now show what the dongle holds. */
function markStored(element) {
  for (const input of inputsIn(element)) if (!input.closest(".reveal")) storedValues.set(input, entered(input));
  return element;
}

/** After a save without an answer, these fields are sent again even if they are typed back. An empty secret never is. */
function markUnknown(element) {
  const sent = inputsIn(element).filter((input) => isEdited(input) && input.name && input.autocomplete !== "new-password");
  for (const input of sent) storedValues.set(input, null);
}

/** True once the element has no edits, because it had none or the user has given them up. */
function mayLeave(element = document.body) {
  const edited = inputsIn(element).filter(isEdited);
  if (edited.some((input) => input.disabled)) {
    alert(t("Your changes are on their way to the dongle. Wait for the answer."));
    return false;
  }
  if (edited.length && !confirm(t("You have changes that are not saved. Throw them away?"))) return false;
  for (const input of edited) {
    enter(input, storedValues.get(input) ?? entered(input));
    storedValues.set(input, entered(input));
  }
  return true;
}

function clearOutputs(form) {
  reporters.delete(form);
  for (const output of form.querySelectorAll("output")) say(output, "");
}

/**
 * Runs `action(report)` with the form locked, so that nothing is typed between what is sent and what is said of it.
 * What the action returns or throws appears in the `output` beside the button. So does `report(text, tone)`, which
 * may also be called later; it gives false once the message is out of date.
 */
async function perform(button, action) {
  const { form } = button;
  const output = $("output", button.parentElement);
  const report = (content, tone) => {
    if (reporters.get(form) === report) say(output, content, tone);
    return reporters.get(form) === report;
  };
  clearOutputs(form);
  markErrors(form, {});
  reporters.set(form, report);
  const unlock = lock(form, button);
  try {
    const result = await action(report).finally(unlock);
    if (result !== undefined) report(result, "good");
  } catch (error) {
    report([error.message, ...(error.links ?? [])], "bad");
    markErrors(form, error.errors ?? {});
  }
}

/** Returns what unlocks it. A control that is turned off loses the focus, so that gives it back. */
function lock(form, button) {
  const focused = document.activeElement;
  const controls = [...form.elements].filter((control) => !control.disabled);
  for (const control of controls) control.disabled = true;
  return () => {
    for (const control of controls) control.disabled = false;
    if (document.activeElement === document.body) (form.contains(focused) ? focused : button).focus();
  };
}

function onSubmit(selector, action) {
  const form = $(selector);
  form.onsubmit = (event) => {
    event.preventDefault();
    perform($(".actions > button:not([type])", form), (report) => action(form, report));
  };
}

/** A box that shows a password while it is being typed. */
function revealer(input) {
  const box = el("input", { type: "checkbox", onchange: () => (input.type = box.checked ? "text" : "password") });
  Object.assign(input, { autocapitalize: "none", spellcheck: false });
  return el("label.reveal", box, t("Show"));
}

/** The page's own complaint about a field, in the form of the dongle's. */
const fieldError = (name, complaint) => new Refusal(400, { errors: { [name]: complaint } });

function clearError(input) {
  input.removeAttribute("aria-invalid");
  input.closest(".field")?.querySelector(".error")?.remove();
}

function markErrors(form, errors) {
  for (const input of form.querySelectorAll("[name]")) {
    clearError(input);
    if (!Object.hasOwn(errors, input.name)) continue;
    input.setAttribute("aria-invalid", true);
    input.setAttribute("aria-describedby", `${input.id}-error`);
    input.closest(".field").append(el("p.error", { id: `${input.id}-error` }, told(errors[input.name])));
  }
  for (const input of form.querySelectorAll("details [aria-invalid]")) input.closest("details").open = true;
  $("[aria-invalid]", form)?.focus();
}

addEventListener("input", ({ target }) => {
  if (!target.form || target.closest(".reveal")) return;
  clearOutputs(target.form);
  clearError(target);
});
addEventListener("beforeunload", (event) => hasEdits(document.body) && event.preventDefault());
