"""Decides when Home Assistant needs to hear from us."""

import asyncio
import json

from micropython import const

from firmware.part import Part

if False:  # types only
    from typing import Any

    from firmware.hub import Hub
    from meterport.reading import Reading

_PACE_CHECK_S = const(10)
_STATUS_S = const(60)
_STATUS_ON_MODEM_S = const(3600)
_SPARE_SWAPS = const(8)  # each new meter id is a write to the flash, so one that flaps is slowed
_SWAP_BUDGET_S = const(3600)
_SETTLE_S = const(2)  # Home Assistant subscribes to the state only after it has read the discovery

# What the `status` topic has, for the diagnostic entities.
_PLAIN = ("uptime_s", "memory_free", "power_mode")
# A name here, and the part and the key that it has in /api/status.
_OF_PARTS = (
    ("system_memory_free", "memory", "system_free"),
    ("signal_dbm", "wifi", "signal_dbm"),
    ("crc_errors", "meter", "crc_errors"),
    ("held_values", "guard", "held"),
)


class HomeAssistant(Part):
    born = False
    _announced: "tuple[int, str | None] | None" = None  # the layout and the id of the meter
    _swaps = _restarts = 0
    _is_heard = _is_denied = False  # whether discovery has come back from the broker, or has failed to
    on_network = Part.wake

    def _hear(self, payload: bytes) -> None:
        self.born = self.born or payload == b"online"
        self.wake()

    def _hear_discovery(self, _: bytes) -> None:
        was_denied, self._is_heard, self._is_denied = self._is_denied, True, False
        if was_denied:  # the owner has mended the access list
            self._hear(b"online")

    def on_entities(self, _: None) -> None:
        self._hear(b"online")  # like a restart of Home Assistant, this calls for everything anew

    def on_reading(self, reading: "Reading") -> None:
        if self.hub.broker and self._has_news(reading):
            self.wake()

    def _has_news(self, reading: "Reading") -> bool:
        if (reading.layout(), reading.meter_id) == self._announced and not self._has_restarted(reading):
            return False
        return self._swaps < _SPARE_SWAPS + self.hub.uptime // _SWAP_BUDGET_S

    def _has_restarted(self, reading: "Reading") -> bool:
        """Then the registers' templates are out of date; see discovery.py."""
        return (reading.get("register_restarts") or 0) != self._restarts

    def _note_announced(self, reading: "Reading") -> bool:
        """Returns whether its registers have restarted."""
        restarted = self._has_restarted(reading)
        self._swaps += restarted or reading.meter_id != (self._announced and self._announced[1])
        self._restarts = reading.get("register_restarts") or 0
        self._announced = reading.layout(), reading.meter_id
        return restarted

    async def run(self) -> None:
        from firmware.outputs.discovery import announce

        hub = self.hub
        broker: "Any" = None
        expiry = status_due = 0
        denied = False
        while True:
            while not hub.broker:
                await self.sleep()
            # Three missed readings. It moves only by a third or more, because the pace jitters.
            wanted = 3 * (self.settings["mqtt.interval"] + max(10, hub.pace))
            was_denied, denied = denied, hub.is_denied("state")
            born, self.born = self.born or was_denied and not denied, False
            everything = born or broker is not hub.broker or abs(wanted - expiry) > expiry // 3
            if broker is not hub.broker:
                broker, self._is_heard = hub.broker, False
                # Home Assistant's birth topic follows its discovery prefix only if its owner sees to that.
                for prefix in {"homeassistant", self.settings["homeassistant.prefix"]}:
                    await broker.subscribe(prefix + "/status", self._hear)
            if everything:
                expiry = wanted
                status_due = hub.uptime + _SETTLE_S
            if everything or hub.reading and self._has_news(hub.reading):
                restarted = hub.reading is not None and self._note_announced(hub.reading)
                await announce(hub, expiry, everything or restarted)
            if born:
                await asyncio.sleep(_SETTLE_S)
                hub.emit("on_state_wanted")
            if hub.uptime >= status_due:
                status_due = hub.uptime + (_STATUS_S if "wifi" in hub.links else _STATUS_ON_MODEM_S)
                async with hub.queue:
                    summary = _summary(hub)
                await hub.send("status", summary)
                await self._check_discovery(expiry)
            if hub.broker is broker and not self.born:
                await self.sleep(1000 * min(status_due - hub.uptime, _PACE_CHECK_S))

    async def _check_discovery(self, expiry: int) -> None:
        from firmware.outputs.discovery import probe

        broker, is_wanted = self.hub.broker, self.settings["mqtt.check_delivery"]
        if is_wanted and not self._is_heard:
            await probe(self.hub, expiry, self._hear_discovery)
            await asyncio.sleep(_SETTLE_S)
        stayed = broker is not None and broker is self.hub.broker
        self._is_denied = is_wanted and stayed and not self._is_heard

    def status(self) -> "dict | None":
        from firmware.outputs.discovery import denial

        return denial(self.hub) if self._is_denied else None

    def stop(self) -> None:
        from firmware.outputs.discovery import withdraw

        if not self.settings["homeassistant.enabled"]:
            asyncio.create_task(withdraw(self.hub))


def _summary(hub: "Hub") -> str:
    found = {}
    for member, report in hub.status_members():
        if member in _PLAIN:
            found[member] = report
        for name, part, key in _OF_PARTS:
            if part == member and report.get(key) is not None:
                found[name] = report[key]
    return json.dumps(found)
