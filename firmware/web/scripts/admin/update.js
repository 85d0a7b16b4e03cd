// Update and restart on the Settings view. An update has worked only once the new version has passed its trial.
/* global $, answersOf, call, hasEdits, mayLeave, onSubmit, perform, rethrowWithFate, say, t, tabStorage, told, undisturbed, upload */
/* exported showUpdate */
"use strict";

const RESTART_PATIENCE_MS = 180000;
const TRIAL_PATIENCE_MS = 20 * 60 * 1000; // three starts of five minutes
const TRIAL_POLL_MS = 2000;

/** Returns when the dongle has started anew. */
async function awaitRestart(boot, report) {
  report(t("Restarting…"));
  for await (const status of answersOf("/api/status", 1000, RESTART_PATIENCE_MS)) if (status.boot !== boot) return;
  throw new Error(t("The dongle has not come back yet."));
}

/** The one that is chosen in the form. Gives the dongle's `answer`, and its `boot` before the restart that follows. */
async function sendFile(form, path, report) {
  // Any admin call finds a wrong password before the upload, and without the browser's own prompt.
  await call("/api/settings");
  const { boot } = await call("/api/status");
  const bar = Object.assign($("progress", form), { hidden: false, value: 0 });
  report(t("Sending…"));
  const sending = upload(path, $("[type=file]", form).files[0], (share) => (bar.value = share));
  const answer = await undisturbed(sending).catch(rethrowWithFate).finally(() => (bar.hidden = true));
  return { boot, answer };
}

/** How the last update went, or nothing if its version is simply installed. */
function updateTrouble({ update, version }) {
  if (update === "on trial") return t("Version {version} is on trial. That takes about two minutes.", { version });
  return update?.startsWith("rolled back") && `${t("The last update did not hold, and version {version} is back.", { version })} ${told(update)}`;
}

/** Reports the trial until it ends. A version that has passed may have another page, so this one is loaded again. */
async function followTrial(report) {
  for await (const status of answersOf("/api/status", TRIAL_POLL_MS, TRIAL_PATIENCE_MS)) {
    if (!status.update) continue; // that part has yet to start
    if (status.update === "on trial") report(updateTrouble(status));
    else if (status.update !== "installed") throw new Error(updateTrouble(status));
    else return reloadAfterUpdate(status, report);
  }
  throw new Error(t("The dongle has not come back yet."));
}

const installedText = ({ version }) => t("Version {version} is installed.", { version });

function reloadAfterUpdate(status, report) {
  report(installedText(status), "good");
  tabStorage()?.setItem("updated", "yes");
  if (!hasEdits(document.body)) location.reload();
}

/** When Settings opens: the outcome is also there for someone who has reloaded the page meanwhile. */
async function showUpdate() {
  const [output, button] = [$("#update output"), $("#update button")];
  if (button.disabled) return; // it is being followed
  const status = await call("/api/status");
  const isNews = tabStorage()?.getItem("updated");
  tabStorage()?.removeItem("updated");
  if (isNews || status.update === "on trial") output.closest("details").open = true;
  if (status.update === "on trial") perform(button, followTrial);
  else if (updateTrouble(status)) say(output, updateTrouble(status), "bad");
  else if (isNews) say(output, installedText(status), "good");
  if (isNews) button.focus();
}

onSubmit("#update", async (form, report) => {
  const { boot } = await sendFile(form, "/api/update", report);
  await awaitRestart(boot, report);
  form.reset();
  await followTrial(report);
});

onSubmit("#restart", async (form, report) => {
  if (!mayLeave()) return;
  const { boot } = await call("/api/status");
  await call("/api/restart", { method: "POST" });
  await awaitRestart(boot, report);
  location.reload(); // the page may have changed too
});
