// Saves settings, all of them or none, and says what is known of a save that failed.
/* global $, Refusal, access, answersOf, call, markStored, markUnknown, nextAddresses, plainAddress, reportSaved, t, wasRefused,
   withPassword */
/* exported finishSave, joinNetwork, rethrowWithFate, saveSettings */
"use strict";

const JOIN_PATIENCE_MS = 60000;

/** Adds to an error what became of the save. */
function withFate(error, whenRefused = t("Nothing was saved.")) {
  error.message += ` ${wasRefused(error) ? whenRefused : t("It is not known whether this was saved.")}`;
  return error;
}

const rethrowWithFate = (error) => Promise.reject(withFate(error));

/**
 * Ends a save of the `changes` in these `fields`: says what became of it, and shows what the dongle now holds.
 * The dongle tidies what was typed, so `refill` reads that back. If it is out of reach by then, the fields stay as they are.
 */
async function finishSave(saving, { fields, changes, refill, report, whenRefused }) {
  const fixed = plainAddress($('[name="network.address"]', fields)?.value ?? "");
  await saving.catch((error) => {
    if (!wasRefused(error)) {
      markUnknown(fields);
      error.links = fixed ? [" ", ...nextAddresses(fixed)] : [];
    }
    throw withFate(error, whenRefused);
  });
  markStored(fields);
  reportSaved(changes, fixed, report);
  if (Object.keys(changes).length) await refill().catch(() => {});
}

const saveSettings = (changes) => withPassword(changes, () => call("/api/settings", { method: "PUT", body: changes }));

/** The dongle tries the network before it saves any of the changes, so that a typo cannot cut it off. */
async function joinNetwork(changes, report) {
  const { boot } = await call("/api/status");
  await withPassword(changes, async () => {
    await call("/api/wifi", { method: "POST", body: changes });
    await awaitTrial(report);
    const status = await call("/api/status").catch(() => null);
    if (status && status.boot !== boot) throw new Error(t("The dongle has restarted meanwhile."));
  });
}

/** Returns once the dongle has joined the network that it is trying. */
async function awaitTrial(report) {
  report(t("Trying the network. This can take half a minute…"));
  for await (const wifi of answersOf("/api/wifi", 700, JOIN_PATIENCE_MS)) {
    if (wifi.trying) continue;
    if (wifi.trial_problem) throw new Refusal(400, { error: wifi.trial_problem });
    return;
  }
  throw new Error(t("Lost touch with the dongle. If it has joined, it is at {address} on that network.", { address: `http://${access.name}.local/` }));
}
