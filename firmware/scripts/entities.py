"""A script's sensors and switches in Home Assistant. announce.py makes them known there."""

from micropython import const

if False:  # types only
    from typing import Any

    from firmware.hub import Hub
    from firmware.scripts.script import Script

_MAX_ENTITIES = const(8)
_LONGEST_NAME = const(40)
_LONGEST_STATE = const(255)  # Home Assistant's limit


class Sensor:
    platform = "sensor"
    sent: "str | None" = None  # the text that the broker has
    _text = "None"  # which Home Assistant takes for unknown
    _quiet_until = 0

    def __init__(self, hub: "Hub", script: "Script", name: str, unit: str, options: dict) -> None:
        self.key = "".join(letter if letter.isalpha() or letter.isdigit() else "_" for letter in name.lower())
        if not 0 < len(name) <= _LONGEST_NAME:
            raise ValueError("a name has 1 to %d characters" % _LONGEST_NAME)
        if any(other.key == self.key for other in script.entities):
            raise ValueError("this script has a sensor or switch with nearly the same name")
        if len(script.entities) >= _MAX_ENTITIES:
            raise ValueError("a script may have at most %d sensors and switches" % _MAX_ENTITIES)
        self._hub, self._script = hub, script
        self.leaf = "scripts/%s/%s" % (script.name, self.key)
        self.options = dict(options, name=name)
        if unit:
            self.options["unit_of_measurement"] = unit
            rises = options.get("device_class") in ("energy", "gas", "water")
            self.options.setdefault("state_class", "total_increasing" if rises else "measurement")
        script.entities.append(self)

    def set(self, value: "Any") -> None:
        self._text = str(value)[:_LONGEST_STATE]

    def is_due(self) -> bool:
        return self._text != self.sent and self._hub.uptime >= self._quiet_until

    async def send_value(self) -> None:
        hub, text = self._hub, self._text
        if await hub.send(self.leaf, text, True):
            self.sent = text
            self._quiet_until = hub.uptime + max(hub.settings["mqtt.interval"], hub.batching())


class Switch(Sensor):
    """Its position is one of the script's remembered values."""

    platform = "switch"

    def __init__(self, hub: "Hub", script: "Script", name: str, default: bool) -> None:
        super().__init__(hub, script, name, "", {})
        self.set("ON" if script.values.get("switch " + self.key, default) else "OFF")
        script.listeners[self.leaf + "/set"] = self._obey

    def _obey(self, command: str) -> None:
        if command.upper() in ("ON", "OFF"):
            self.value(command.upper() == "ON")

    def value(self, *on: "Any") -> bool:
        if on and bool(on[0]) != (self._text == "ON"):
            self._script.api.remember("switch " + self.key, bool(on[0]))
            self.set("ON" if on[0] else "OFF")
            self._quiet_until = 0
        return self._text == "ON"
