"""Numbers the readings that are due, and sends each to `state` or else hands it to the journal."""

import time

from micropython import const

from firmware.part import Part

if False:  # types only
    from typing import Any

    from firmware.hub import Hub
    from meterport.reading import Reading

_MAX_PIECES = const(12)  # of waiting readings: about 5 KB
_JITTER_MS = const(300)  # or a 5 s interval on a 1 s meter would often last 6 s


class Publisher(Part):
    last_number = 0  # on the class, so that it outlasts a publisher that goes when MQTT is turned off

    def __init__(self, hub: "Hub") -> None:
        super().__init__(hub)
        self._waiting: "list[list[bytes]]" = []  # the first stays until it is acknowledged
        self._last_due: "Any" = None
        self.delivered = 0

    def _is_due(self) -> bool:
        now = time.ticks_ms()
        if self._last_due is not None:
            if 0 <= time.ticks_diff(now, self._last_due) < self.settings["mqtt.interval"] * 1000 - _JITTER_MS:
                return False
        self._last_due = now
        return True

    def on_state_wanted(self, _: None) -> None:
        self._last_due = None

    def on_reading(self, reading: "Reading") -> None:
        if not self._is_due():
            return
        hub = self.hub
        ending = hub.json[-1][:-1] + b',"boot":%d,"seq":%d}' % (hub.boot, Publisher.last_number + 1)
        self._waiting.append(hub.json[:-1] + [ending])
        Publisher.last_number += 1
        # On a metered link, `modem.batch` sends everything by way of the journal.
        if hub.broker is None or hub.batching():
            self.stop()
        elif len(self._waiting) > max(1, _MAX_PIECES // len(hub.json)):
            hub.emit("on_undelivered", self._waiting.pop(0))
        if self._waiting:
            self.wake()

    def readings_waiting(self) -> int:
        return len(self._waiting)

    async def run(self) -> None:
        while True:
            while self._waiting:
                await self._send(self._waiting[0])
            await self.sleep()

    async def _send(self, payload: "list[bytes]") -> None:
        if not await self.hub.send("state", payload):
            return self.stop()
        self.delivered += 1
        if self._waiting and self._waiting[0] is payload:
            self._waiting.pop(0)
            if self.hub.is_denied("state"):
                self.hub.emit("on_undelivered", payload)

    def stop(self) -> None:
        while self._waiting:
            self.hub.emit("on_undelivered", self._waiting.pop(0))

    def status(self) -> dict:
        return {"due": Publisher.last_number, "delivered": self.delivered}
