"""Keeps the hub supplied with a connection to the broker."""

import asyncio

from micropython import const

from firmware.mqtt.connection import Connection
from firmware.part import Part
from firmware.runtime.log import log

if False:  # types only
    from firmware.hub import Hub

_PING_AFTER_MS = const(30_000)
_LONGEST_PAUSE_S = const(30)
_STABLE_S = const(30)  # a broker that lets us in and then throws us out must not end the back-off


class Client(Part):
    connections = 0
    _cause = ""  # why the last connection or attempt ended
    _reached = _stood = False  # how far that had come
    _is_paused = False
    on_network = Part.wake

    def __init__(self, hub: "Hub") -> None:
        super().__init__(hub)
        self._tls = bool(self.settings["mqtt.ca"])

    def uses_tls(self) -> bool:
        return self._tls

    def on_broker_test(self, is_on: bool) -> None:
        """A chip holds one TLS connection at a time. The journal keeps the readings meanwhile."""
        self._is_paused = is_on and self._tls
        if self._is_paused and self.hub.broker:
            self.hub.broker.close("a broker is being tested")
        self.wake()

    async def run(self) -> None:
        pause = 1
        while True:
            while not self.hub.links or self._is_paused:
                await self.sleep()
            began = self.hub.uptime
            if await self._connect_and_stay() and self.hub.uptime - began > _STABLE_S:
                pause = 1
            log("mqtt", "%s; trying again in %d s" % (self._cause, pause))
            await asyncio.sleep(pause)
            pause = min(2 * pause, _LONGEST_PAUSE_S)

    async def _connect_and_stay(self) -> bool:
        """Returns when the connection has ended: True if it ever stood."""
        hub = self.hub
        connection = Connection(self.settings, hub.name, self.wake)
        try:
            if not await connection.open(hub.topic("availability")):
                return False
            # A socket keeps the address of the link that it began on, so it ends when the links change.
            links = set(hub.links)
            self.connections += 1
            self._cause = ""
            log("mqtt", "connected")
            if self.settings["mqtt.check_delivery"]:
                # Hearing every reading back would double the traffic on a metered link.
                for leaf in ("state", "history") if "wifi" in links else ("availability",):
                    await connection.subscribe(hub.topic(leaf))
            hub.set_broker(connection)
            await hub.send("availability", b"online", True)
            while hub.links == links and not connection.cause:
                was_denied = hub.is_denied("availability")
                wait = _PING_AFTER_MS - connection.quiet_for()
                if wait > 0:
                    await self.sleep(wait)
                else:
                    await connection.ping()
                if was_denied:  # once the owner has mended the list, this has to get through
                    await hub.send("availability", b"online", True)
            return True
        finally:
            connection.close("the network changed")
            hub.set_broker(None)
            self._cause = connection.cause
            self._reached, self._stood = connection.reached, connection.stood

    def status(self) -> dict:
        from firmware.mqtt.causes import DENIED, advice

        broker = self.hub.broker
        denied = broker is not None and broker.denies()
        problem = DENIED if denied else ""
        if self._cause:
            problem = advice(
                self._cause, self.settings, self._reached, self._stood, bool(self.hub.clock.source)
            )
        return {
            "connected": broker is not None,
            "connections": self.connections,
            "denied": denied,
            "problem": problem,
        }
