"""Which GPIO does what: each chip's own choice, unless the settings name another.

None may be chosen that could stop the chip or take its console away. The host runs this file too.
"""

import os

# `tx` stays unconnected: a UART that is given none takes a default pin, which may be on the flash bus.
# `aux_rx` and `aux_tx` are UART2, for S1 or a modem. The C3 has no UART2.
PINS = {
    "esp32": {"rx": 25, "tx": 26, "request": 27, "led": 2, "button": 0, "aux_rx": 32, "aux_tx": 33},
    "esp32c3": {"rx": 4, "tx": 1, "request": 10, "led": 7, "button": 9},
    "esp32s3": {"rx": 4, "tx": 21, "request": 6, "led": 7, "button": 0, "aux_rx": 18, "aux_tx": 17},
}

_FLASH = "is on the flash bus"
_PSRAM = "is on the bus of the flash or PSRAM on many modules"
_CONSOLE = "is the serial console, which flashing needs"
_USB = "is the USB port, which flashing needs"

# For each chip its highest GPIO, the numbers that it skips, and the pins that are taken.
_CHIPS = {
    "esp32": (39, (20, 24, 28, 29, 30, 31), {_FLASH: range(6, 12), _PSRAM: (16, 17), _CONSOLE: (1, 3)}),
    "esp32c3": (21, (), {_FLASH: range(11, 18), _USB: (18, 19), _CONSOLE: (20, 21)}),
    "esp32s3": (
        48,
        (22, 23, 24, 25),
        {_FLASH: range(26, 33), _PSRAM: range(33, 38), _USB: (19, 20), _CONSOLE: (43, 44)},
    ),
}
_ESP32_INPUT_ONLY = range(34, 40)
_ROLES = ("rx", "request", "led", "button", "aux_rx", "aux_tx", "tx")
_INPUTS = ("rx", "button", "aux_rx")
_OPTIONAL = ("request", "led", "button")
_NEED_UART2 = ("s1.enabled", "modem.apn")
# Ready-made C3 dongles have their meter on the console's input, and their console on USB.
_METER_ON_CONSOLE = ("esp32c3", "rx", 20)
_C3_UART0_INTERRUPTS = 0x6000000C  # UART_INT_ENA_REG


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
    return _safe_wiring(chip(), usual, settings)


def refusals(settings: dict, changes: dict) -> "dict[str, str]":
    """Complaints, by key, about the pins as they would be after these changes."""
    if not any(key.startswith("pins.") or key in ("s1.enabled", "modem.apn") for key in changes):
        return {}
    return faults(chip(), PINS[chip()], dict(settings, **changes))


def output_fault(settings: dict, gpio: int) -> str:
    """Why a script may not drive this pin, if it may not."""
    for role, pin in wiring(settings).items():
        if pin == gpio and (not role.startswith("aux") or any(map(settings.get, _NEED_UART2))):
            return "GPIO%d is the firmware's pins.%s" % (gpio, role)
    return _fault(chip(), "output", gpio)


def assign(usual: "dict[str, int]", settings: dict) -> "dict[str, int]":
    """The GPIO of each role that is in use. `usual` is the chip's row of PINS."""
    pins = {}
    for role in usual:
        choice = settings.get("pins." + role, "auto")
        if choice != "none" and (not role.startswith("aux") or any(map(settings.get, _NEED_UART2))):
            pins[role] = choice if type(choice) is int else usual[role]
    others = [pin for role, pin in pins.items() if role != "tx"]
    if pins.get("tx") in others and type(settings.get("pins.tx")) is not int:
        # Nothing is wired to it, so it gives way, to a pin that one of the others has left.
        left = [usual[role] for role in _ROLES if role in usual and role != "button"]
        pins["tx"] = ([pin for pin in left if pin not in others] or [pins["tx"]])[0]
    return pins


def faults(chip: str, usual: "dict[str, int]", settings: dict) -> "dict[str, str]":
    """Complaints, by key, about the pins that these settings name."""
    pins, found = assign(usual, settings), {}
    for role in _ROLES:
        key = "pins." + role
        choice = settings.get(key, "auto")
        if choice == "none" and role in usual and role not in _OPTIONAL:
            found[key] = "cannot be none; give a GPIO, or auto"
        elif type(choice) is int:
            fault = _fault(chip, role, choice) if role in usual else "this chip has no second UART"
            twins = [other for other in pins if other != role and pins[other] == pins.get(role)]
            if twins and not fault:
                fault = "GPIO%d is used twice: it is also pins.%s" % (choice, twins[0])
            if fault:
                found[key] = fault
    return found


def _fault(chip: str, role: str, pin: int) -> str:
    highest, skipped, taken = _CHIPS[chip]
    if not 0 <= pin <= highest or pin in skipped:
        return "this chip has no GPIO%d" % pin
    for reason, pins in taken.items():
        if pin in pins and (chip, role, pin) != _METER_ON_CONSOLE:
            return "GPIO%d %s" % (pin, reason)
    if chip == "esp32" and pin in _ESP32_INPUT_ONLY and role not in _INPUTS:
        return "GPIO%d can only be an input" % pin
    return ""


def _safe_wiring(chip: str, usual: "dict[str, int]", settings: dict) -> "dict[str, int]":
    """On the dongle. A settings file may come from another chip: its pins then count for nothing."""
    import machine

    from firmware.runtime.log import log

    for key, fault in faults(chip, usual, settings).items():
        log("pins", "using the chip's usual pins, because of %s: %s" % (key, fault))
        return usual
    pins = assign(usual, settings)
    if (chip, "rx", pins["rx"]) == _METER_ON_CONSOLE:
        # The REPL would take a meter's byte for Ctrl-C. boot.py does the same sooner, once this is saved.
        machine.mem32[_C3_UART0_INTERRUPTS] = 0
    return pins
