// Backup and restore on the Settings view, and the readings that wait in the journal.
/* global $, access, awaitRestart, call, kilobytes, mayLeave, onSubmit, openSettings, refreshAccess, request, saveFile, say, sendFile,
   sleep, t, told, undisturbed */
"use strict";

const BACKUP_PATIENCE_MS = 30 * 60 * 1000;
const REPLAY_PATIENCE_MS = 60000;

/** A small dongle does one long job at a time, so the journal's readings go to the broker first. */
async function awaitReplay() {
  for (const began = Date.now(); Date.now() - began < REPLAY_PATIENCE_MS; await sleep(5000)) {
    const { journal, mqtt } = await call("/api/status");
    if (!(journal?.backlog && mqtt?.connected)) return;
  }
}

onSubmit("#backup", async (form, report) => {
  report(t("Collecting the history. This can take a few minutes…"));
  await awaitReplay();
  const response = await undisturbed(request("/api/backup", { patience: BACKUP_PATIENCE_MS }));
  saveFile(await response.blob(), `${access.name}-${new Date().toISOString().slice(0, 10)}.backup`);
  return t("Your browser has the backup.");
});

onSubmit("#restore", async (form, report) => {
  if (!mayLeave()) return;
  say($("#restore-advice"), "");
  report(t("Sending…"));
  await awaitReplay();
  const { boot, answer } = await sendFile(form, "/api/restore", report);
  const advice = [
    answer.secrets.length && t("Enter these secrets again: {keys}.", { keys: answer.secrets.join(", ") }),
    ...Object.entries(answer.left_out).map(([key, cause]) => `${t("Not restored: {key}.", { key })} ${told(cause)}`),
  ].filter(Boolean);
  say($("#restore-advice"), advice.join(" "), "warn");
  await awaitRestart(boot, report);
  form.reset();
  await refreshAccess();
  await openSettings();
  return t("Restored.");
});

/** The card stays once it has appeared, so that it can say what it did. */
async function showJournal() {
  const { bytes } = await call("/api/journal");
  if (bytes) $("#journal").hidden = false;
  say($("#journal-size"), t("Readings that have not reached the broker take {size} of the flash.", { size: kilobytes(bytes) }));
}

onSubmit("#journal", async () => {
  if (!confirm(t("Delete these readings for good? The history on this page stays."))) return "";
  await call("/api/journal", { method: "DELETE", patience: BACKUP_PATIENCE_MS });
  await showJournal();
  return t("Deleted.");
});
