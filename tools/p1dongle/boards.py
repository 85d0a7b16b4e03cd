"""The boards that `flash --board` knows. docs/flash.md says where their pins come from."""

import difflib
from collections.abc import Mapping
from typing import Any, NamedTuple

from p1dongle import provision
from p1dongle.errors import UserError


class Model(NamedTuple):
    """GPIO numbers. None is a part that the board lacks."""

    chip: str
    rx: int
    tx: int  # a spare one, as the UART insists on having one; docs/flash.md lists those that are not
    request: int | None
    led: int | None
    button: int | None
    led_active_low: bool = False
    request_active_low: bool = False

    def settings(self) -> dict[str, str]:
        """As `--set` would take them. All are given, so that none is left over from another board."""
        return {
            f"pins.{name}": str(value).lower() for name, value in self._asdict().items() if name != "chip"
        }


BOARDS = {
    "reference": Model("esp32c3", rx=4, tx=1, request=10, led=7, button=9),
    "esp32": Model("esp32", rx=25, tx=26, request=27, led=2, button=0),
    "esp32c3": Model("esp32c3", rx=4, tx=1, request=10, led=7, button=9),
    "esp32s3": Model("esp32s3", rx=4, tx=21, request=6, led=7, button=0),
    "p1-dongle-pro": Model("esp32c3", rx=10, tx=1, request=6, led=7, button=9, led_active_low=True),
    "p1-dongle-pro-h2o-v2": Model("esp32c3", rx=4, tx=1, request=6, led=7, button=9, led_active_low=True),
    # It has no free pin but strapping pins. GPIO0 only lights the LED of its P1 output, so nothing drives it.
    "nrg-dongle-pro": Model("esp32c3", rx=20, tx=0, request=None, led=3, button=9, led_active_low=True),
    "ultra-dongle-v2": Model("esp32s3", rx=18, tx=5, request=17, led=None, button=0),
    "slimmelezer-mini": Model("esp32c3", rx=20, tx=1, request=None, led=8, button=9, led_active_low=True),
    "slimmelezer-pro": Model("esp32c3", rx=20, tx=1, request=None, led=8, button=9, led_active_low=True),
    "plan-d": Model("esp32", rx=21, tx=26, request=25, led=None, button=None),
}
ALIASES = {"plan-d-p1-dongle": "plan-d"}
OTHER_CHIPS = {"slimmelezer": "The classic SlimmeLezer is an ESP8266", "pow-p1": "The Pow-P1 is an ESP32-S2"}


def find(name: str) -> Model:
    """By its name as it is on the box, too: "P1 Dongle Pro"."""
    wanted = _letters(name)
    for known in (*BOARDS, *ALIASES):
        if _letters(known) == wanted:
            return BOARDS[ALIASES.get(known, known)]
    choices = "choose from " + ", ".join(BOARDS)
    for known, fact in OTHER_CHIPS.items():
        if _letters(known) == wanted:
            raise UserError(f"{fact}, which p1dongle does not run on; {choices}")
    if versions := [known for known in BOARDS if _letters(known) == wanted + "v2"]:
        raise UserError(f"the pins of {name} depend on its version, and only {versions[0]} is known")
    close = difflib.get_close_matches(name.lower(), BOARDS, 1)
    raise UserError(f"no board named {name}; " + (f"did you mean {close[0]}?" if close else choices))


class Wiring(NamedTuple):
    pins: dict[str, int]  # by role
    led_active_low: bool
    request_active_low: bool


def wiring(chip: str, settings: Mapping[str, Any]) -> Wiring:
    """How a board must be wired for these settings, with the pins of the second UART."""
    rules = provision.firmware_module("hardware.pins")
    stored, usual = provision.as_stored(settings), rules.PINS[chip]
    pins = usual if rules.faults(chip, usual, stored) else rules.assign(usual, stored)
    idle = {role: pin for role, pin in usual.items() if role.startswith("aux") and pin not in pins.values()}
    return Wiring(
        idle | pins, stored.get("pins.led_active_low", False), stored.get("pins.request_active_low", False)
    )


def check_pins(chip: str, settings: Mapping[str, Any]) -> None:
    """By the firmware's own rules. The dongle would ignore such a pin, and say so only in its log."""
    rules = provision.firmware_module("hardware.pins")
    for key, fault in rules.faults(chip, rules.PINS[chip], provision.as_stored(settings)).items():
        raise UserError(f"{key}: {fault}")


def _letters(name: str) -> str:
    return "".join(filter(str.isalnum, name.lower()))
