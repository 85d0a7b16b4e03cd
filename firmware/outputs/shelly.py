"""Takes the calls with which home batteries and evcc poll a Shelly Pro 3EM, over UDP and HTTP."""

import asyncio
import json
import socket
import time

import machine
from micropython import const

from firmware.part import Part, Refusal
from firmware.runtime.waiting import arrival

if False:  # types only
    from typing import Any

    from meterport.reading import Reading

_LONGEST_REQUEST = const(256)
_PAUSE_MS = const(100)
_FAST_METER_MS = const(1500)
_SHORTEST_ANSWER = const(250)  # some batteries ignore a shorter one
_DAMPING = const(4)  # each further answer has this share of the one before, so together 4/3 of the power
_MAX_DIVISOR = const(1 << 24)
# Without EM1.GetStatus, as on a real one with three phases. evcc would take it for a meter with one.
_METHODS = (
    '{"methods":["Shelly.ListMethods","Shelly.GetDeviceInfo","Shelly.GetStatus",'
    '"EM.GetStatus","EMData.GetStatus"]}'
)


class Shelly(Part):
    routes = (
        "/shelly",
        "/rpc/Shelly.ListMethods",
        "/rpc/Shelly.GetDeviceInfo",
        "/rpc/Shelly.GetStatus",
        "/rpc/EM.GetStatus",
        "/rpc/EM1.GetStatus",
        "/rpc/EMData.GetStatus",
    )
    answered = unanswered = 0
    _heard_at: "Any" = None
    _divisor = 0  # for the next answer; 0 while the meter is fast enough to need no damping
    _phases = ""  # how the last answer came by its power for each phase

    def on_reading(self, _: "Reading") -> None:
        now = time.ticks_ms()
        is_fast = self._heard_at is not None and time.ticks_diff(now, self._heard_at) < _FAST_METER_MS
        self._heard_at = now
        self._divisor = int(self.settings["shelly.damping"] and not is_fast)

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
                answer = self._answer_datagram(request)
                if answer:
                    sock.sendto(answer.encode(), sender)
                    self.answered += 1
                else:
                    self.unanswered += 1
            except OSError:  # no route or no buffer; the battery will ask again
                await asyncio.sleep_ms(_PAUSE_MS)

    def serve(self, path: str, query: "dict[str, str]") -> "tuple[str, tuple[str]]":
        result = self._result(path.rpartition("/")[2])
        if not result:
            self.unanswered += 1
            raise Refusal(503, "no recent reading", "")
        self.answered += 1
        return "application/json", (result,)

    def _answer_datagram(self, request: bytes) -> str:
        """Empty if it gets no answer."""
        try:
            call = json.loads(request)
            method, call_id, caller = call["method"], call.get("id", 0), call.get("src", "unknown")
        except (ValueError, KeyError, TypeError):
            return ""
        is_known = method in ("EM.GetStatus", "EM1.GetStatus")
        if not is_known or not isinstance(call_id, (int, str)) or not isinstance(caller, str):
            return ""
        result = self._result(method)
        if not result:
            return ""
        text = '{"id":%s,"src":"shellypro3em-%s","dst":%s,"result":%s}'
        text %= json.dumps(call_id), machine.unique_id().hex(), json.dumps(caller), result
        return text + " " * (_SHORTEST_ANSWER - len(text))

    def _result(self, method: str) -> str:
        """Empty while the reading is stale."""
        from firmware.outputs import shelly_status

        if method in ("shelly", "Shelly.GetDeviceInfo"):
            return shelly_status.device_info()
        if method == "Shelly.ListMethods":
            return _METHODS
        reading = self.hub.steering_reading()
        if not reading or reading.get("power_w") is None:
            return ""
        self._phases = shelly_status.phases_source(reading)
        if method == "EMData.GetStatus":
            return shelly_status.energy(reading)
        # A battery corrects by what it is told. Told the same ten times, it would overshoot ninefold.
        divisor = self._divisor or 1
        self._divisor = min(self._divisor * _DAMPING, _MAX_DIVISOR)
        if method == "EM1.GetStatus":
            return shelly_status.one_phase(reading, divisor)
        power = shelly_status.three_phases(reading, divisor)
        if method == "EM.GetStatus":
            return power
        return '{"em:0":%s,"emdata:0":%s}' % (power, shelly_status.energy(reading))

    def status(self) -> dict:
        return {"answered": self.answered, "unanswered": self.unanswered, "phases": self._phases}
