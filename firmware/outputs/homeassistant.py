"""Decides when Home Assistant needs to hear from us. `discovery.py` is in memory only while it does."""

import asyncio

from micropython import const

from firmware.part import Part
from firmware.runtime.lazy import borrow
from firmware.runtime.room import in_turn

if False:  # types only
    from typing import Any

    from meterport.reading import Reading

_PACE_CHECK_S = const(10)
_STATUS_S = const(60)
_STATUS_ON_MODEM_S = const(3600)
_SPARE_SWAPS = const(8)  # each new meter id is a write to the flash, so one that flaps is slowed
_SWAP_BUDGET_S = const(3600)
_SETTLE_S = const(2)  # Home Assistant subscribes to the state only after it has read the discovery


class HomeAssistant(Part):
    born = False
    _announced: "tuple[int, str | None] | None" = None  # the layout and the id of the meter
    _swaps = _restarts = 0
    on_network = Part.wake

    def _hear(self, payload: bytes) -> None:
        self.born = self.born or payload == b"online"
        self.wake()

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

    async def run(self) -> None:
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
                broker = hub.broker
                # Home Assistant's birth topic follows its discovery prefix only if its owner sees to that.
                for prefix in {"homeassistant", self.settings["homeassistant.prefix"]}:
                    await broker.subscribe(prefix + "/status", self._hear)
            if everything:
                expiry = wanted
                status_due = hub.uptime + _SETTLE_S
            reading = hub.reading
            if everything or reading and self._has_news(reading):
                if reading:
                    restarted = self._has_restarted(reading)
                    everything = everything or restarted
                    self._swaps += restarted or reading.meter_id != (self._announced and self._announced[1])
                    self._restarts = reading.get("register_restarts") or 0
                    self._announced = reading.layout(), reading.meter_id
                await in_turn("firmware.outputs.discovery", "announce", hub, expiry, everything)
            if born:
                await asyncio.sleep(_SETTLE_S)
                hub.emit("on_state_wanted")
            if hub.uptime >= status_due:
                status_due = hub.uptime + (_STATUS_S if "wifi" in hub.links else _STATUS_ON_MODEM_S)
                await in_turn("firmware.outputs.diagnostics", "publish", hub)
            if hub.broker is broker and not self.born:
                await self.sleep(1000 * min(status_due - hub.uptime, _PACE_CHECK_S))

    def stop(self) -> None:
        if not self.settings["homeassistant.enabled"]:
            asyncio.create_task(borrow("firmware.outputs.discovery").withdraw(self.hub))
