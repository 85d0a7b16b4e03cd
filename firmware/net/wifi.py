"""The Wi-Fi station: joins the strongest access point of the saved network, and never gives up.

It opens the portal when there is no network to join. So that the portal outlives the save that ends the
set-up, this part follows its settings by itself and is never built anew.
"""

import asyncio

import network
from micropython import const

from firmware.lazy import borrow
from firmware.net.blocking import in_thread
from firmware.part import Part

if False:  # types only
    from firmware.hub import Hub
    from firmware.net.portal import Portal

_POLL_MS = const(100)
_RETRY_S = const(5)
_RETRY_IN_USE_S = const(45)  # an attempt hops channels, which disturbs whoever is on the set-up network
_PORTAL_AFTER_S = const(60)
_WEAK_DBM = const(-75)
_WORTH_MOVING_DB = const(10)
_LOOK_AROUND_S = const(600)


class Wifi(Part):
    def __init__(self, hub: "Hub") -> None:
        super().__init__(hub)
        self.station = network.WLAN(network.STA_IF)
        self.portal: "Portal | None" = None
        self.trial: "tuple[str, str] | None" = None  # a name and password to try, and to save if they work
        self.trial_problem = ""
        self.problem = ""
        self.radio = asyncio.Lock()  # a scan and a join spoil each other
        self.scan_waits = False

    def wanted(self) -> "tuple[str, str]":
        return self.trial or (self.settings["wifi.ssid"], self.settings["wifi.password"])

    async def run(self) -> None:
        hub = self.hub
        await hub.power.ready()
        network.hostname(hub.name)
        self.station.active(True)
        hub.power.tune(self.station)
        hub.wifi = self
        last_joined = hub.uptime
        while True:
            wanted = self.wanted()
            stranded = not wanted[0] or hub.uptime - last_joined >= _PORTAL_AFTER_S
            if stranded and not self.portal and not hub.calling:
                self.portal = borrow("firmware.net.portal").Portal(self)
            if await borrow("firmware.net.joining").attempt(self, wanted):
                hub.links.add("wifi")
                try:
                    await self._stay(wanted)
                finally:
                    hub.links.discard("wifi")
                last_joined = hub.uptime
                continue
            began = hub.uptime
            while wanted == self.wanted() and not self.trial:
                pause = _RETRY_IN_USE_S if self.portal and self.portal.in_use() else _RETRY_S
                if hub.uptime - began >= pause:
                    break
                await asyncio.sleep_ms(_POLL_MS)

    async def scan(self) -> list:
        """An attempt at the saved network gives way."""
        self.scan_waits = True
        async with self.radio:
            self.scan_waits = False
            return await in_thread(self.station.scan)

    async def _stay(self, wanted: "tuple[str, str]") -> None:
        """Returns when the link is lost, another network is wanted, or a much stronger one is in range."""
        looked = self.hub.uptime
        while (signal := self._signal()) is not None:  # next to the router, it can be 0
            leaving = self.trial or wanted != self.wanted()
            await asyncio.sleep(1)  # also lets the answer to whoever asked for that go out
            if leaving:
                return
            if signal < _WEAK_DBM and self.hub.uptime - looked >= _LOOK_AROUND_S:
                looked = self.hub.uptime
                best, _ = borrow("firmware.net.joining").strongest(await self.scan(), wanted[0])
                if best >= signal + _WORTH_MOVING_DB:
                    return

    def _signal(self) -> "int | None":
        try:
            return self.station.status("rssi") if self.station.isconnected() else None
        except OSError:  # the link fell between the two calls
            return None

    def status(self) -> dict:
        signal = self._signal()
        return {
            "ssid": self.settings["wifi.ssid"],
            "address": None if signal is None else self.station.ifconfig()[0],
            "signal_dbm": signal,
            "portal": bool(self.portal),
            "problem": self.problem,
        }
