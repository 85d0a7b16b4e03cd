// The Scripts view: how each of the owner's scripts fares, and an editor for one.
/* global $, answersOf, call, el, fieldError, fill, hasEdits, markStored, onSubmit, perform, request, rethrowWithFate, scriptTrouble,
   sorted, t */
/* exported openScripts */
"use strict";

const SCRIPT_START_MS = 120000; // one that hangs is named only after a restart
// Line by line, because the build strips the indents of this file.
const FIRST_SCRIPT = [
  "import dongle",
  "",
  'surplus = dongle.sensor("Surplus", unit="W")',
  "",
  "def on_reading(reading):",
  '    power = reading.get("power_w")',
  "    surplus.set(None if power is None else max(0, -power))",
  "",
].join("\n");

/** `opened` is the name of the stored script that the fields show. `listed` is what the list was made from. */
const scriptForm = { opened: "", listed: null };
const scriptPath = (name) => `/api/scripts/${encodeURIComponent(name)}`;

/** The next poll fills the list. */
function openScripts() {
  if (!scriptForm.opened && !hasEdits($("#script"))) showScript("", FIRST_SCRIPT);
}

function showScript(name, source) {
  scriptForm.opened = $("#script-name").value = name;
  $("#script-source").value = source;
  markStored($("#script"));
}

/** Leaves an unchanged list alone, so that a button keeps its focus. */
function listScripts({ scripts = {} }) {
  if (JSON.stringify(sorted(scripts)) === JSON.stringify(scriptForm.listed)) return;
  scriptForm.listed = sorted(scripts);
  fill($("#script-list"), Object.entries(scriptForm.listed).map(([name, { state, problem }]) => {
    const button = (label, action) => el("button.link", { type: "button", onclick: () => perform($("#save-script"), () => action(name)) }, label);
    const fate = state === "running" ? el("small", t("It runs.")) : el("small.error", scriptTrouble(name, problem));
    return el("div", el("dt", name), el("dd", fate, button(t("Change"), editScript), " ", button(t("Remove"), removeScript)));
  }));
}

async function editScript(name) {
  if (hasEdits($("#script")) && !confirm(t("You have changes that are not saved. Throw them away?"))) return;
  showScript(name, await (await request(scriptPath(name))).text());
}

/** If it is in the editor it stays there, so that it can be saved again. */
async function removeScript(name) {
  if (!confirm(t("Remove {name} for good?", { name }))) return;
  await call(scriptPath(name), { method: "DELETE" });
  listScripts(await call("/api/status"));
  return t("Deleted.");
}

function selectLine(area, number) {
  const lines = area.value.split("\n");
  const start = lines.slice(0, number - 1).reduce((length, line) => length + line.length + 1, 0);
  area.setSelectionRange(start, start + (lines[number - 1] ?? "").length);
  area.focus();
}

onSubmit("#script", async (form, report) => {
  const name = $("#script-name").value.trim().replace(/\.py$/, "");
  if (!/^[\w-]{1,24}$/.test(name)) throw fieldError("name", "a script's name has 1 to 24 of A-Z, a-z, 0-9, _ and -");
  const isAnother = name !== scriptForm.opened && Object.hasOwn((await call("/api/status")).scripts, name);
  if (isAnother && !confirm(t("Replace the script {name}?", { name }))) return;
  await call(scriptPath(name), { method: "PUT", body: new Blob([$("#script-source").value]) }).catch(rethrowWithFate);
  showScript(name, $("#script-source").value);
  report(t("Saved."));
  for await (const status of answersOf("/api/status", 1000, SCRIPT_START_MS)) {
    if (!Object.hasOwn(status.scripts, name)) continue;
    listScripts(status);
    const { state, problem } = status.scripts[name];
    if (state === "running") break;
    const line = problem.match(/^\S+, line (\d+)/)?.[1];
    if (line) setTimeout(selectLine, 0, $("#script-source"), line); // once the form is unlocked
    throw new Error(`${t("Saved.")} ${scriptTrouble(name, problem)}`);
  }
  return t("Saved.");
});
