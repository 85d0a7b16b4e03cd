"""Answers the calls of a Shelly Pro 3EM. It is loaded by the first one, and then stays."""

import json

import machine
from micropython import const

from firmware.runtime.lazy import borrow

if False:  # types only
    from firmware.hub import Hub

_SHORTEST_ANSWER = const(250)  # some batteries ignore a shorter one
_DAMPING = const(4)  # each further answer has this share of the one before, so together 4/3 of the power
_MOST_DAMPED = const(1 << 24)

shelly_status = borrow("firmware.outputs.shelly_status")


class Calls:
    phases = ""  # how the last answer came by its power for each phase
    divisor = 0  # for the next answer; 0 while the meter is fast enough to need no damping

    def __init__(self, hub: "Hub") -> None:
        self._hub = hub

    def datagram(self, request: bytes) -> str:
        """Empty if it gets no answer."""
        try:
            call = json.loads(request)
            method, call_id, caller = call["method"], call.get("id", 0), call.get("src", "unknown")
        except (ValueError, KeyError, TypeError):
            return ""
        is_known = method in ("EM.GetStatus", "EM1.GetStatus")
        if not is_known or not isinstance(call_id, (int, str)) or not isinstance(caller, str):
            return ""
        result = self.result(method)
        if not result:
            return ""
        text = '{"id":%s,"src":"shellypro3em-%s","dst":%s,"result":%s}'
        text %= json.dumps(call_id), machine.unique_id().hex(), json.dumps(caller), result
        return text + " " * (_SHORTEST_ANSWER - len(text))

    def result(self, method: str) -> str:
        """Empty while the reading is stale."""
        if method in ("shelly", "Shelly.GetDeviceInfo"):
            return borrow("firmware.outputs.shelly_identity").device_info()
        reading = self._hub.steering_reading()
        if not reading or reading.get("power_w") is None:
            return ""
        self.phases = shelly_status.phases_source(reading)
        if method == "EMData.GetStatus":
            return shelly_status.energy(reading)
        # A battery corrects by what it is told. Told the same ten times, it would overshoot ninefold.
        divisor, self.divisor = self.divisor or 1, min(self.divisor * _DAMPING, _MOST_DAMPED)
        if method == "EM1.GetStatus":
            return shelly_status.one_phase(reading, divisor)
        power = shelly_status.three_phases(reading, divisor)
        if method == "EM.GetStatus":
            return power
        return '{"em:0":%s,"emdata:0":%s}' % (power, shelly_status.energy(reading))
