"""Keeps the clock set from the network."""

import asyncio

from micropython import const

from firmware.part import Part
from firmware.runtime.lazy import borrow

_RETRY_S = const(60)
_REFRESH_S = const(6 * 3600)


class NetworkTime(Part):
    on_network = Part.wake

    async def run(self) -> None:
        while True:
            while not self.hub.links:
                await self.sleep()
            try:
                now = await borrow("firmware.net.sntp").ask(self.settings["time.server"])
                self.hub.clock.set(now, "network")
                pause = _REFRESH_S
            except OSError:
                pause = _RETRY_S  # the meter's clock serves until then
            await asyncio.sleep(pause)
