"""Joins the strongest access point of the saved network, and never gives up.

It opens the portal when there is no network to join. So that the portal outlives the save that ends the
set-up, this part follows its settings by itself and is never built anew.
"""

import asyncio

import network
from micropython import const

from firmware.net.station import Station
from firmware.part import Part
from firmware.runtime.memory.network import room_for_radio

if False:  # types only
    from firmware.hub import Hub
    from firmware.net.portal import Portal
    from firmware.net.station import Wanted

_LINK_CHECK_MS = const(2000)  # the driver has no event for a lost link
_RETRY_S = const(5)
_RETRY_IN_USE_S = const(45)  # an attempt hops channels, which disturbs whoever is on the set-up network
_PORTAL_AFTER_S = const(60)
_WEAK_DBM = const(-75)
_WORTH_MOVING_DB = const(10)
_LOOK_AROUND_S = const(600)


class Wifi(Part):
    on_settings = Part.wake

    def __init__(self, hub: "Hub") -> None:
        super().__init__(hub)
        self._station = Station(hub.settings, self.wake)
        self._portal: "Portal | None" = None
        self._is_on = False

    def radio(self) -> "Station | None":
        return self._station if self._is_on else None

    def open_portal(self) -> "Portal | None":
        if self._portal and not self._portal.is_open:
            self._portal = None
        return self._portal

    async def run(self) -> None:
        from firmware.net.joining import attempt
        from firmware.net.portal import Portal

        hub, station = self.hub, self._station
        await self._start_radio()
        last_joined = hub.uptime
        while True:
            wanted = station.wanted()
            stranded = not wanted[0] or hub.uptime - last_joined >= _PORTAL_AFTER_S
            if stranded and not self.open_portal() and not hub.ask("is_calling"):
                self._portal = Portal(hub)
            if await attempt(hub, station, wanted):
                hub.set_link("wifi", True)
                try:
                    await self._stay(wanted)
                finally:
                    hub.set_link("wifi", False)
                last_joined = hub.uptime
            else:
                await self._pause(wanted)

    async def _start_radio(self) -> None:
        hub, wlan = self.hub, self._station.wlan
        await hub.power.ready()
        await room_for_radio()
        network.hostname(hub.name)
        wlan.active(True)
        hub.power.tune(wlan)
        self._is_on = True

    def _still_wants(self, wanted: "Wanted") -> bool:
        return wanted == self._station.wanted() and not self._station.trial

    async def _pause(self, wanted: "Wanted") -> None:
        began = self.hub.uptime
        while self._still_wants(wanted):
            await self.sleep(_RETRY_S * 1000)
            portal = self.open_portal()
            if not portal:
                return
            # With no network to try, only a portal that has closed gives this part something to do.
            if wanted[0] and (not portal.in_use() or self.hub.uptime - began >= _RETRY_IN_USE_S):
                return

    async def _stay(self, wanted: "Wanted") -> None:
        """Returns when the link is lost, another network is wanted, or a much stronger one is in range."""
        station, looked = self._station, self.hub.uptime
        while station.wlan.isconnected():
            self.open_portal()
            if not self._still_wants(wanted):
                return await asyncio.sleep(1)  # the answer to whoever asked for that leaves first
            if self.hub.uptime - looked >= _LOOK_AROUND_S:
                looked = self.hub.uptime
                if await self._is_worth_moving(wanted[0]):
                    return
            await self.sleep(_LINK_CHECK_MS)

    async def _is_worth_moving(self, ssid: str) -> bool:
        from firmware.net.joining import strongest

        signal = self._station.signal()
        if signal is None or signal >= _WEAK_DBM:
            return False
        best, _ = strongest(await self._station.scan(), ssid)
        return best >= signal + _WORTH_MOVING_DB

    def status(self) -> dict:
        return self._station.describe(bool(self.open_portal()))
