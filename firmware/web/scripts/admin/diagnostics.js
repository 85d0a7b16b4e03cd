// The Diagnostics view: the dongle's status in words, a report to copy, and the meter's last message.
"use strict";

const HEX_ROW = 16;
const PRIVATE = ["ssid", "address", "values", "id"]; // members of the status that a report leaves out
const CLOCK_SOURCES = { network: phrase("Set from the network."), meter: phrase("Set from the meter."), kept: phrase("Kept from before the restart.") };

const kilobytes = (bytes) => `${number(bytes / 1024, 0)}\u00a0KB`;

const signalStrength = (dbm) => (dbm > -60 ? t("strong") : dbm > -75 ? t("fair") : t("weak"));

function meterWords(status) {
  const { messages, crc_errors, line } = status.meter ?? {};
  const counts = t("{good} good messages and {bad} damaged ones, at {line}.", { good: number(messages), bad: number(crc_errors), line: fromDongle(line ?? "") });
  return [meterTrouble(status), messages + crc_errors > 0 && counts];
}

function wifiWords({ ssid, address, signal_dbm, problem, address_problem } = {}) {
  if (!address) return [t("Not joined."), problem && told(problem)];
  return [
    t("On “{ssid}” as {address}.", { ssid, address }),
    t("The signal is {strength} ({dbm} dBm).", { strength: signalStrength(signal_dbm), dbm: signal_dbm }),
    address_problem && told(address_problem),
  ];
}

function brokerWords(status) {
  if (!status.mqtt) return [t("None is set.")];
  const connected = status.mqtt.connected && t("Connected. Readings sent: {count}.", { count: number(status.publisher?.delivered ?? 0) });
  const dropped = status.journal?.dropped > 0 && t("Readings lost: {count}.", { count: number(status.journal.dropped) });
  return [brokerTrouble(status) || connected || t("Connecting…"), discoveryTrouble(status), dropped];
}

function summaryOf(status) {
  const { version, chip, uptime_s, resets = [], memory, power_mode, failures = {}, modem } = status;
  const free = { python: kilobytes(memory.python_free), system: kilobytes(memory.system_free) };
  return [
    [t("Meter"), meterWords(status)],
    ["Wi-Fi", wifiWords(status.wifi)],
    status.s1 && ["S1", [s1Trouble(status) || t("The S1 port is heard.")]],
    modem && [t("Mobile modem"), [modem.problem ? told(modem.problem) : told(modem.state)]],
    [t("MQTT broker"), brokerWords(status)],
    [t("Clock"), [t(CLOCK_SOURCES[status.clock] ?? phrase("Not set yet."))]],
    [t("Memory"), [t("Python has {python} free, and the network has {system}.", free), memory.problem && told(memory.problem)]],
    [t("Power supply"), [power_mode === "normal" ? t("Normal.") : t("It has failed several times in a row, so the dongle saves power. A USB charger may help.")]],
    [t("Firmware"), [t("Version {version} on an {chip}, running for {time}.", { version, chip: chip.toUpperCase(), time: duration(uptime_s) }), updateTrouble(status)]],
    [t("Last starts"), [resets.map(fromDongle).join("; ")]],
    ...Object.entries(failures).map(([part, [count, problem]]) => [t("Failures"), [`${partName(part)}, ${count}×: ${fromDongle(problem)}`]]),
  ].filter(Boolean);
}

/** MicroPython sends the members of its objects in no order. */
function statusText(status, without = []) {
  const tidy = (name, value) => (without.includes(name) ? undefined : value?.constructor === Object ? sorted(value) : value);
  return JSON.stringify(status, tidy, 1);
}

function showHealth(status) {
  if (!getSelection().isCollapsed) return; // someone is copying
  fill($("#summary"), summaryOf(status).map(([subject, sentences]) => row(subject, sentences.filter(Boolean).join(" "))));
  say($("#health"), statusText(status));
}

/** Browsers offer their clipboard API only to secure addresses, which a dongle's is not. */
function copy(text) {
  const area = el("textarea", { value: text });
  document.body.append(area);
  area.select();
  const copied = document.execCommand("copy");
  area.remove();
  return copied;
}

onSubmit("#report", async () => {
  if (!copy(`p1dongle report\n${statusText(health, PRIVATE)}\n`)) throw new Error(t("This browser does not let the page copy."));
  return t("Copied.");
});

function showRaw(bytes) {
  if (!getSelection().isCollapsed) return;
  const odd = bytes.filter((byte) => byte > 126 || (byte < 32 && byte !== 10 && byte !== 13)).length;
  const isText = odd < bytes.length / 10 || (bytes[0] === "/".charCodeAt(0) && bytes.includes(10));
  say($("#raw"), !bytes.length ? t("Waiting for the next message…") : isText ? new TextDecoder("latin1").decode(bytes) : hexDump(bytes));
}

function hexDump(bytes) {
  const hex = (number, digits) => number.toString(16).padStart(digits, "0");
  const lines = [];
  for (let at = 0; at < bytes.length; at += HEX_ROW) {
    lines.push(`${hex(at, 4)}  ${[...bytes.subarray(at, at + HEX_ROW)].map((byte) => hex(byte, 2)).join(" ")}`);
  }
  return lines.join("\n");
}
