"""Judges what a dongle said of itself: a line for each subject, and for each fault the next thing to try."""

import re
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from p1dongle import provision
from p1dongle.deploy.probe import Facts

LEAST_SYSTEM_HEAP = 10_000  # the firmware keeps 16,000 for packets, and some may be in flight
WEAK_DBM = -80
SILENT_S = 30
STARTED = "starts after: "  # in the firmware's first line on the console
PRIVATE = ("wifi.ssid", "mqtt.host", "mqtt.user", "modem.apn", "modem.user")  # besides the secrets
SHORTEST_PRIVATE = 3  # hiding a single letter would ruin every sentence
REPORT_IT = "Run `p1dongle flash` again. If that does not help, send this text with a bug report."


class Finding(NamedTuple):
    subject: str
    state: str
    remedy: str = ""  # only a fault has one


def judge(facts: Facts, console: str = "") -> list[Finding]:
    """`console` is what the dongle printed, if it was restarted and watched."""
    found = [
        Finding("Chip", f"{facts.machine} at {facts.megahertz} MHz"),
        Finding("MicroPython", facts.micropython),
        _firmware(facts, console),
        *_heaps(facts),
    ]
    if status := facts.status:
        pins = [f"{key}={value}" for key, value in sorted(facts.settings.items()) if key.startswith("pins.")]
        found += [
            _decoding(facts),
            Finding("Pins", ", ".join(pins) or "the chip's usual ones"),
            _power(status),
            _meter(status),
            _wifi(status, facts.settings),
            *_modem(status),
            _broker(status, facts.settings),
            *_parts(status),
        ]
    hide = _hider(facts.settings)
    return [Finding(subject, hide(state), hide(remedy)) for subject, state, remedy in found]


def _firmware(facts: Facts, console: str) -> Finding:
    status, starts = facts.status, console.count(STARTED)
    if not facts.installed:
        return Finding("Firmware", "is not installed", "Run `p1dongle flash`.")
    if not status:
        return Finding(
            "Firmware", "does not run\n" + (_traceback(console) or "".join(facts.errors)), REPORT_IT
        )
    state = f"{status['version']}, running for {status['uptime_s']} s"
    if status.get("resets"):
        state += "\nlast starts, newest first: " + "; ".join(status["resets"])
    if starts > 1:
        remedy = "Try another USB cable or supply. If it goes on, send this text with a bug report."
        return Finding(
            "Firmware", f"{state}\nstarted {starts} times while watched\n{_traceback(console)}", remedy
        )
    return Finding("Firmware", state)


def _traceback(console: str) -> str:
    """The last one. Nothing else from the console is shown, as it may be a meter's bytes."""
    tracebacks = re.findall(r"Traceback .*\n(?:  .*\n)+.*", console.replace("\r", ""))
    return next((text for text in reversed(tracebacks) if "KeyboardInterrupt" not in text), "")


def _heaps(facts: Facts) -> Iterator[Finding]:
    heaps = facts.heaps
    state = f"{heaps.python_used:,} bytes used, {heaps.python_free:,} free"
    warning = (facts.status or {}).get("memory", {}).get("warning", "")
    yield Finding("Python heap", f"{state}\n{warning}")
    yield Finding(
        "System heap",
        f"{heaps.system_free:,} bytes free, {heaps.system_largest:,} in one block",
        "Wi-Fi needs more. Install the newest firmware, or turn off a feature that you do not need."
        if heaps.system_free < LEAST_SYSTEM_HEAP
        else "",
    )


def _decoding(facts: Facts) -> Finding:
    if facts.decode_ms is None:
        return Finding("Decoding", "a test telegram did not decode\n" + "".join(facts.errors), REPORT_IT)
    return Finding("Decoding", f"{facts.decode_ms:.1f} ms for a DSMR 5 telegram, its JSON included")


def _power(status: dict[str, Any]) -> Finding:
    if status["power_mode"] == "normal":
        return Finding("Power", "normal mode")
    return Finding(
        "Power",
        f"{status['power_mode']} mode, after several power-ons in a row",
        "If you did not cause those, the supply is too weak: use a USB charger. "
        "The mode steps up after a day, or at once after `mpremote rm :data/power.json reset`.",
    )


def _meter(status: dict[str, Any]) -> Finding:
    meter, age = status.get("meter"), status["reading_age_s"]
    if not meter:
        return Finding("Meter", "its reader does not run", REPORT_IT)
    counts = f"{meter['bytes']} bytes, {meter['messages']} messages, {meter['crc_errors']} checksum errors"
    state = f"{counts}, at {meter['line']}" + (f"\n{meter['hint']}" if meter["hint"] else "")
    if not meter["bytes"]:
        remedy = (
            "Plug the meter in with a straight six-wire cable, and check that the pins suit your board "
            "(`p1dongle flash --board NAME`). Some grid operators must open the port first."
        )
    elif age is None and meter["undecrypted"]:
        remedy = "Ask your grid operator for the meter's key, and run `p1dongle flash --set meter.key=KEY`."
    elif age is None:
        remedy = "Check the pull-up and the ground wire, and leave meter.line and meter.polarity on auto."
    elif age > SILENT_S:
        state, remedy = f"{state}\nthe last reading is {age} s old", "Check the cable to the meter."
    elif meter["crc_errors"] > max(2, meter["messages"] // 20):  # finding the line may cost a few
        remedy = "Many messages arrive damaged. Try a shorter cable, or 2.2 kOhm for the pull-up."
    else:
        return Finding("Meter", "works: " + state)
    return Finding("Meter", state, remedy)


def _wifi(status: dict[str, Any], settings: dict[str, Any]) -> Finding:
    wifi = status.get("wifi") or {}
    if not settings.get("wifi.ssid"):
        if settings.get("modem.apn"):
            return Finding("Wi-Fi", "not used")
        return Finding(
            "Wi-Fi",
            "not set up; the set-up network is " + ("open" if wifi.get("portal") else "closed"),
            f"Join p1dongle-{status['id']} with your phone, or run "
            "`p1dongle flash --set wifi.ssid=NAME --set wifi.password=PASSWORD`.",
        )
    if not wifi.get("address"):
        remedy = "Check the network's name and password, that it has 2.4 GHz, and that it is in range."
        return Finding("Wi-Fi", "not joined\n" + wifi.get("problem", ""), remedy)
    state = f"joined as {wifi['address']}, signal {wifi['signal_dbm']} dBm"
    if wifi.get("address_problem"):
        return Finding("Wi-Fi", f"{state}\n{wifi['address_problem']}", "Correct or clear network.address.")
    if wifi["signal_dbm"] < WEAK_DBM:
        return Finding("Wi-Fi", state, "The signal is weak. Move the dongle out of the meter's cabinet.")
    return Finding("Wi-Fi", "works: " + state)


def _modem(status: dict[str, Any]) -> Iterator[Finding]:
    if modem := status.get("modem"):
        remedy = "Check the modem's own supply, its SIM and modem.apn." if modem["problem"] else ""
        yield Finding("Modem", f"{modem['state']}\n{modem['problem']}", remedy)


def _broker(status: dict[str, Any], settings: dict[str, Any]) -> Finding:
    mqtt = status.get("mqtt") or {}
    if not settings.get("mqtt.host"):
        return Finding("Broker", "none is set")
    if mqtt.get("denied"):
        return Finding(
            "Broker", mqtt["problem"], "Let mqtt.user publish to the dongle's topics in the broker."
        )
    if mqtt.get("connected"):
        delivered = status.get("publisher", {}).get("delivered", 0)
        return Finding("Broker", f"works: connected, {delivered} readings delivered")
    if not (status.get("wifi") or {}).get("address") and not status.get("modem"):
        return Finding("Broker", "not reached, as there is no network", "Mend Wi-Fi first.")
    remedy = "Check that the broker runs, and mqtt.host, mqtt.port, mqtt.user and mqtt.password."
    return Finding("Broker", "not connected\n" + mqtt.get("problem", ""), remedy)


def _parts(status: dict[str, Any]) -> Iterator[Finding]:
    for name, (count, problem) in status["failures"].items():
        yield Finding("Part", f"{name} failed {count} times: {problem}", "Send this text with a bug report.")
    for name, reason in status.get("left_out", {}).items():
        yield Finding("Part", f"{name} is left out: {reason}", "Turn off a feature that you do not need.")


def _hider(settings: dict[str, Any]) -> Callable[[str], str]:
    """No line is made from a secret, but the text of an exception could hold anything."""
    table = provision.firmware_settings("table")
    keys = [*PRIVATE, *(row[0] for row in table.rows() if row[2] in table.SECRET_KINDS)]
    values = {str(settings[key]): key for key in keys if len(str(settings.get(key, ""))) >= SHORTEST_PRIVATE}

    def hide(text: str) -> str:
        for value in sorted(values, key=len, reverse=True):
            text = re.sub(rf"(?<![\w.]){re.escape(value)}(?!\.?\w)", f"<{values[value]}>", text)
        return text.strip()

    return hide
