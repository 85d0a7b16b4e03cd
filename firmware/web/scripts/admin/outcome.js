// What came of saved settings: whether the meter is heard with them, the broker lets the dongle in, and so on.
/* global access, addressLink, answersOf, fromDongle, leftOutTrouble, refreshAccess, s1Trouble, t, told */
/* exported plainAddress, reportSaved */
"use strict";

const OUTCOME_PATIENCE_MS = 60000;
const OUTCOME_POLL_MS = 2000;

// An outcome is a tone and a sentence. Only a good one is final.
const good = (text) => ({ tone: "good", text });
const waiting = (text) => ({ tone: "", text });
const failing = (text) => ({ tone: "warn", text });
const worstTone = (outcomes) => ["warn", ""].find((worst) => outcomes.some(({ tone }) => tone === worst)) ?? "good";

function meterOutcome({ meter }, isLate) {
  if (meter?.messages) return good(t("The meter is heard."));
  return meter?.hint && (meter.undecrypted || isLate) ? failing(told(meter.hint)) : waiting(t("Listening to the meter…"));
}

function brokerOutcome({ mqtt }) {
  if (mqtt?.problem) return failing(told(mqtt.problem));
  return mqtt && (mqtt.connected ? good(t("The broker lets the dongle in.")) : waiting(t("Connecting to the broker…")));
}

function modemOutcome({ modem }) {
  if (modem?.problem) return failing(told(modem.problem));
  return modem && (modem.state === "idle" || modem.state === "connected" ? good : waiting)(`${t("Mobile modem")}: ${fromDongle(modem.state)}.`);
}

const s1Outcome = ({ s1 }) => s1 && (s1.readings ? good(t("The S1 port is heard.")) : failing(s1Trouble({ s1 })));

function addressOutcome({ wifi }, fixed) {
  if (wifi.address_problem) return failing(told(wifi.address_problem));
  if (wifi.address && (!fixed || wifi.address === fixed)) return good([`${t("The dongle is at:")} `, addressLink(wifi.address)]);
  return waiting(nextAddresses(fixed));
}

/** The page at the old address hears no more from a dongle that has moved. */
function nextAddresses(fixed) {
  return [`${t("If the dongle has a new address, open it there:")} `, fixed && addressLink(fixed), fixed && " · ", addressLink(`${access.name}.local`)];
}

/** Without the netmask, and without leading zeros, which a browser would read as octal. */
const plainAddress = (typed) => typed.match(/\d+/g)?.slice(0, 4).map(Number).join(".");

/** Says "Saved.", and goes on to report what came of it, until all is well or the message is out of date. */
async function reportSaved(changes, fixedAddress, report) {
  const touches = (...groups) => Object.keys(changes).some((key) => groups.includes(key.split(".")[0]));
  const mayMove = touches("network", "wifi");
  const lateFrom = Date.now() + OUTCOME_PATIENCE_MS / 2;
  const outcomesIn = (status) => [
    touches("meter", "pins") && meterOutcome(status, Date.now() > lateFrom),
    touches("mqtt") && brokerOutcome(status),
    touches("modem") && modemOutcome(status),
    touches("s1") && s1Outcome(status),
    mayMove && addressOutcome(status, fixedAddress),
    ...Object.keys(status.left_out).filter((part) => touches(part)).map((part) => failing(leftOutTrouble(part))),
  ].filter(Boolean);
  const tell = (outcomes) => report([t("Saved."), ...outcomes.flatMap(({ text }) => [" ", text].flat())], worstTone(outcomes));
  tell(mayMove ? [waiting(nextAddresses(fixedAddress))] : []);
  for await (const status of answersOf("/api/status", OUTCOME_POLL_MS, OUTCOME_PATIENCE_MS)) {
    if (status.applying_settings) continue;
    await refreshAccess().catch(() => {}); // a part may have come or gone
    const outcomes = outcomesIn(status);
    if (!tell(outcomes) || worstTone(outcomes) === "good") return;
  }
}
