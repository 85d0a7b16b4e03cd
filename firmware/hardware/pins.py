"""Which GPIO does what: each chip's own choice, unless the settings name another. The host runs this too."""

import os

if False:  # types only
    from typing import Any

# `tx` stays unconnected: a UART that is given none takes a default pin, which may be on the flash bus.
# `aux_rx` and `aux_tx` are UART2, for S1 or a modem. The C3 has no UART2.
PINS = {
    "esp32": {"rx": 25, "tx": 26, "request": 27, "led": 2, "button": 0, "aux_rx": 32, "aux_tx": 33},
    "esp32c3": {"rx": 4, "tx": 5, "request": 10, "led": 7, "button": 9},
    "esp32s3": {"rx": 4, "tx": 5, "request": 6, "led": 7, "button": 0, "aux_rx": 18, "aux_tx": 17},
}


def chip() -> str:
    """The key in PINS for this board, from a name such as "ESP32C3 module with ESP32C3"."""
    name = os.uname().machine.split()[-1].lower().replace("-", "")
    # A package or variant may follow the chip's name, as in ESP32-C3FH4 and ESP32-PICO-D4.
    key = "esp32" if name[5:9] in ("d2wd", "pico", "unic") else name[:7]
    if key not in PINS:
        raise ValueError("no pin map for " + name)
    return key


def wiring(settings: dict) -> "dict[str, int]":
    """The GPIO of each role that this board has."""
    usual = PINS[chip()]
    if all(settings["pins." + role] == "auto" for role in usual):
        return usual
    return _rules().safe_wiring(chip(), usual, settings)


def refusals(settings: dict, changes: dict) -> "dict[str, str]":
    """Complaints, by key, about the pins as they would be after these changes."""
    if not any(key.startswith("pins.") or key in ("s1.enabled", "modem.apn") for key in changes):
        return {}
    return _rules().faults(chip(), PINS[chip()], dict(settings, **changes))


def _rules() -> "Any":
    from firmware.runtime.room import borrow  # not at the top, where the host would need it too

    return borrow("firmware.hardware.pin_rules")
