"""Answers the UDP call with which home batteries poll a Shelly Pro 3EM."""

import asyncio
import json
import socket

import machine
from micropython import const

from firmware.outputs.grid import PHASES, current, fresh_reading, measured
from firmware.part import Part
from firmware.runtime.waiting import arrival

if False:  # types only
    from meterport.reading import Reading

_LONGEST_REQUEST = const(256)
_PAUSE_MS = const(100)


class Shelly(Part):
    answered = unanswered = 0
    phases = ""  # how the last answer came by its power for each phase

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
                answer = self._answer(request)
                if answer:
                    sock.sendto(answer.encode(), sender)
                    self.answered += 1
                else:
                    self.unanswered += 1
            except OSError:  # no route or no buffer; the battery will ask again
                await asyncio.sleep_ms(_PAUSE_MS)

    def _answer(self, request: bytes) -> str:
        try:
            call = json.loads(request)
            method, call_id, caller = call["method"], call.get("id", 0), call.get("src", "unknown")
        except (ValueError, KeyError, TypeError):
            return ""
        reading = fresh_reading(self.hub)
        total = reading.get("power_w", 3) if reading else None
        if not reading or total is None or not isinstance(call_id, (int, str)) or not isinstance(caller, str):
            return ""
        if method == "EM.GetStatus":
            members = self._three_phases(reading, total)
        elif method == "EM1.GetStatus":
            members = [("act_power", total)]
        else:
            return ""
        # Batteries are reported to need a decimal point in every value.
        result = ",".join('"%s":%s' % (name, _decimal(value)) for name, value in members if value is not None)
        text = '{"id":%s,"src":"shellypro3em-%s","dst":%s,"result":{%s}}'
        return text % (json.dumps(call_id), machine.unique_id().hex(), json.dumps(caller), result)

    def _three_phases(self, reading: "Reading", total: int) -> list:
        powers = [measured(reading, "power%s_w", phase) for phase in PHASES]
        self.phases = "measured"
        if powers[0] is None or (powers[1] is None) != (powers[2] is None):
            # Batteries add the three up, so all three must be there and the sum must be right.
            powers = [total, 0, 0]
            self.phases = "the meter sends no power for each phase, so the total is on phase A"
        members: list = [(letter + "_act_power", power or 0) for letter, power in zip("abc", powers)]
        members.append(("total_act_power", total))
        for letter, phase in zip("abc", PHASES):
            members.append((letter + "_current", current(reading, phase)))
            members.append((letter + "_voltage", measured(reading, "voltage%s_v", phase)))
        return members

    def status(self) -> dict:
        return {"answered": self.answered, "unanswered": self.unanswered, "phases": self.phases}


def _decimal(thousandths: int) -> str:
    fraction = ("%03d" % (abs(thousandths) % 1000)).rstrip("0") or "0"
    return "%s%d.%s" % ("-" if thousandths < 0 else "", abs(thousandths) // 1000, fraction)
