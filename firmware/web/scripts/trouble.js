// What is wrong, each thing in a sentence with its next step.
"use strict";

const MISSED_S = 15; // before this, the dongle misses no meter
const registerNames = (names) => names.map((name) => describe(name).label).join(", ");

function brokerTrouble({ mqtt, journal }) {
  if (!mqtt || (mqtt.connected ? !mqtt.denied : !mqtt.problem && !journal?.backlog)) return "";
  const lasts = journal?.lasts_s;
  return [
    !mqtt.connected && t("The broker is out of reach."),
    mqtt.problem && told(mqtt.problem),
    journal?.backlog && t("Readings are waiting in the journal."),
    lasts > 0 && t("It has room for about {time} more.", { time: duration(lasts) }),
    lasts === 0 && t("It is full, so the oldest readings make way."),
  ].filter(Boolean).join(" ");
}

function discoveryTrouble({ homeassistant }) {
  const [own, birth] = homeassistant?.topics ?? [];
  return own && t("The broker does not pass discovery on, so Home Assistant cannot find the dongle. Let this user read and write {own}, and read {birth}.", { own, birth });
}

function meterTrouble({ meter, reading_age_s: age }) {
  // With no byte since a good message, the dongle's hint is about the wiring, which that message has shown to be right.
  const hasStopped = meter?.hint && meter.messages > 0 && age > MISSED_S && meter.quiet_s >= Math.min(age, SILENT_S);
  const lacksKey = meter?.hint && meter.undecrypted > 0 && (age === null || age > SILENT_S);
  let advice = meter?.hint && told(meter.hint);
  if (hasStopped) advice = t("It was heard until then, so it has stopped sending or was unplugged. The dongle keeps listening.");
  else if (lacksKey) advice = t("The meter's messages are encrypted, and the key is missing or wrong. Ask your grid operator for it, and enter it under Settings.");
  const silence = (hasStopped || age > SILENT_S) && t("The meter has been silent for {time}.", { time: duration(age) });
  return [silence, advice].filter(Boolean).join(" ");
}

function s1Trouble({ s1 }) {
  return s1?.hint ? `${t("S1 is on, but its port is silent or disturbed.")} ${told(s1.hint)}` : "";
}

function leftOutTrouble(part) {
  const name = part === "mqtt" ? "MQTT + TLS" : partName(part);
  return t("{part} is left out, because this chip has too little memory. Turn it or another feature off, then unplug the dongle for a moment.", { part: name });
}

const scriptTrouble = (name, problem) => `${t("The script {name} has stopped.", { name })} ${problem.startsWith(`${name}.py`) ? problem : told(problem)}`;

/** Each is a tone, a sentence, and perhaps a link's target and text. `reading` is absent unless it is fresh. */
function troubles(status, reading, capacity) {
  const held = status.guard?.holding ?? [];
  const isHourly = reading?.protocol === "dlms" && (!("energy_import_kwh" in reading) || "energy_import_estimate_kwh" in reading);
  const settings = ["#settings", t("Settings")];
  return [
    ...(reading ? alarms(reading) : []),
    ["warn", meterTrouble(status)],
    ["warn", s1Trouble(status)],
    ["bad", brokerTrouble(status), ...settings],
    ["warn", discoveryTrouble(status)],
    ["warn", held.length && t("A register has fallen or leapt, and is held back: {names}.", { names: registerNames(held) }), "#held", t("Look at it")],
    ...Object.keys(status.left_out ?? {}).map((part) => ["warn", leftOutTrouble(part), ...settings]),
    ...Object.entries(status.scripts ?? {}).map(([name, { problem }]) => ["warn", problem && scriptTrouble(name, problem), "#scripts", t("Look at it")]),
    ...[status.memory?.problem, status.wifi?.address_problem, status.modem?.problem].map((text) => ["warn", text && told(text), ...settings]),
    ["bad", (status.journal?.problem || status.quarters?.problem) && t("The dongle cannot write to its flash. Remove files that you have put there.")],
    ["note", reading?.meter_timestamp && t("The meter's clock is wrong, so the network's time is used. Your grid operator can set it.")],
    ["note", capacity?.month_partial && t("The capacity figures cover only part of this month, so the real peak may be higher. Next month will be whole.")],
    ["note", isHourly && lacksUseToday && t("This meter sends its totals only on the hour, so today's use appears with the next full hour.")],
  ].filter(([, text]) => text);
}

/** Leaves an unchanged list alone, so that a screen reader does not repeat it and a link keeps its focus. */
function showTroubles(list) {
  const box = $("#troubles");
  if (box.dataset.shown === JSON.stringify(list)) return;
  box.dataset.shown = JSON.stringify(list);
  fill(box, list.map(([tone, text, href, label]) => el(`p.notice.${tone}`, text, href && [" ", el("a", { href }, label)])));
}
