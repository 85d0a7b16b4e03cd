// What came of saved settings: whether the meter is heard with them, the broker lets the dongle in, and so on.
/* global access, addressLink, call, fromDongle, leftOutTrouble, refreshAccess, s1Trouble, sleep, t, told */
/* exported reportSaved */
"use strict";

const OUTCOME_PATIENCE_MS = 60000;
const OUTCOME_POLL_MS = 2000;

// An outcome is a tone and a sentence. Only a good one is final.
const good = (text) => ({ tone: "good", text });
const waiting = (text) => ({ tone: "", text });
const failing = (text) => ({ tone: "warn", text });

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
async function reportSaved(changes, form, report) {
  const touches = (...groups) => Object.keys(changes).some((key) => groups.includes(key.split(".")[0]));
  const fixed = plainAddress(form.elements["network.address"]?.value ?? "");
  const mayMove = touches("network", "wifi");
  const show = (outcomes) => {
    const tone = ["warn", ""].find((worst) => outcomes.some((outcome) => outcome.tone === worst)) ?? "good";
    return report([t("Saved."), ...outcomes.flatMap(({ text }) => [" ", text].flat())], tone) && tone;
  };
  show(mayMove ? [waiting(nextAddresses(fixed))] : []);
  for (let waited = 0; waited < OUTCOME_PATIENCE_MS; waited += OUTCOME_POLL_MS) {
    await sleep(OUTCOME_POLL_MS);
    const status = await call("/api/status", { patience: OUTCOME_POLL_MS * 2 }).catch(() => null);
    if (!status || status.applying_settings) continue; // it restarts, has moved, or still runs on the old settings
    await refreshAccess().catch(() => {}); // a part may have come or gone
    const tone = show([
      touches("meter", "pins") && meterOutcome(status, waited > OUTCOME_PATIENCE_MS / 2),
      touches("mqtt") && brokerOutcome(status),
      touches("modem") && modemOutcome(status),
      touches("s1") && s1Outcome(status),
      mayMove && addressOutcome(status, fixed),
      ...Object.keys(status.left_out).filter((part) => touches(part)).map((part) => failing(leftOutTrouble(part))),
    ].filter(Boolean));
    if (tone === "good" || tone === false) return;
  }
}
