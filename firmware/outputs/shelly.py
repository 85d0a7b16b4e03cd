"""Takes the calls with which home batteries poll a Shelly Pro 3EM, over UDP and HTTP."""

import asyncio
import socket
import time

from micropython import const

from firmware.part import Part
from firmware.runtime.lazy import borrow
from firmware.runtime.waiting import arrival
from firmware.web.refusal import Refusal

if False:  # types only
    from typing import Any

    from meterport.reading import Reading

_LONGEST_REQUEST = const(256)
_PAUSE_MS = const(100)
_FAST_METER_MS = const(1500)


class Shelly(Part):
    routes = (
        "/shelly",
        "/rpc/Shelly.GetDeviceInfo",
        "/rpc/Shelly.GetStatus",
        "/rpc/EM.GetStatus",
        "/rpc/EM1.GetStatus",
        "/rpc/EMData.GetStatus",
    )
    answered = unanswered = 0
    _heard_at: "Any" = None
    _is_damped = False
    _calls: "Any" = None

    def on_reading(self, _: "Reading") -> None:
        now = time.ticks_ms()
        is_fast = self._heard_at is not None and time.ticks_diff(now, self._heard_at) < _FAST_METER_MS
        self._heard_at, self._is_damped = now, self.settings["shelly.damping"] and not is_fast
        if self._calls:
            self._calls.divisor = int(self._is_damped)

    def _answerer(self) -> "Any":
        if not self._calls:
            self._calls = borrow("firmware.outputs.shelly_calls").Calls(self.hub)
            self._calls.divisor = int(self._is_damped)
        return self._calls

    async def run(self) -> None:
        while True:
            sock = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
            try:
                sock.setblocking(False)
                sock.bind(("0.0.0.0", self.settings["shelly.port"]))
                await self._listen(sock)
            finally:
                sock.close()

    async def _listen(self, sock: socket.socket) -> None:
        """Returns after an empty datagram, which leaves an ESP32's socket deaf for good."""
        while True:
            await arrival(sock)
            try:
                request, sender = sock.recvfrom(_LONGEST_REQUEST)
                if not request:
                    return
                answer = self._answerer().datagram(request)
                if answer:
                    sock.sendto(answer.encode(), sender)
                    self.answered += 1
                else:
                    self.unanswered += 1
            except OSError:  # no route or no buffer; the battery will ask again
                await asyncio.sleep_ms(_PAUSE_MS)

    def serve(self, path: str, query: "dict[str, str]") -> "tuple[str, tuple[str]]":
        result = self._answerer().result(path.rpartition("/")[2])
        if not result:
            self.unanswered += 1
            raise Refusal(503, "no recent reading", "")
        self.answered += 1
        return "application/json", (result,)

    def status(self) -> dict:
        phases = self._calls.phases if self._calls else ""
        return {"answered": self.answered, "unanswered": self.unanswered, "phases": phases}
