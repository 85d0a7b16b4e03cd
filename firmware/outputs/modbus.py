"""Read-only Modbus TCP. `sunspec.py` has the registers."""

import struct

from micropython import const

from firmware.outputs.listener import Listener, receive
from firmware.runtime.lazy import borrow

if False:  # types only
    from typing import Any

_HEADER = const(7)
_LONGEST_REQUEST = const(254)  # the unit's number and the PDU
_MOST_REGISTERS = const(125)
_READ_HOLDING = const(3)
_READ_INPUT = const(4)

_ILLEGAL_FUNCTION = const(1)
_ILLEGAL_ADDRESS = const(2)
_ILLEGAL_VALUE = const(3)
_DEVICE_FAILURE = const(4)


class Modbus(Listener):
    setting = "modbus.port"
    _sunspec: "Any" = None  # from the first request on

    async def attend(self, client: "Any") -> None:
        while True:
            transaction, protocol, length, unit = struct.unpack(">HHHB", await receive(client, _HEADER))
            if protocol or not 2 <= length <= _LONGEST_REQUEST:
                return  # not Modbus, and there is no way to find the next frame
            answer = self._answer(await receive(client, length - 1))
            frame = struct.pack(">HHHB", transaction, 0, len(answer) + 1, unit) + answer
            if client.write(frame) != len(frame):
                return  # it does not read its answers
            self.clients.remove(client)
            self.clients.append(client)  # so the longest silent is the one to make way

    def _answer(self, request: bytes) -> bytes:
        function = request[0]
        first, count = struct.unpack(">HH", request[1:]) if len(request) == 5 else (0, 0)
        sunspec = self._sunspec = self._sunspec or borrow("firmware.outputs.sunspec")
        reading = self.hub.steering_reading()
        if function not in (_READ_HOLDING, _READ_INPUT):
            refusal = _ILLEGAL_FUNCTION
        elif not 0 < count <= _MOST_REGISTERS:
            refusal = _ILLEGAL_VALUE
        elif first < sunspec.FIRST or first + count > sunspec.END:
            refusal = _ILLEGAL_ADDRESS
        elif not reading and sunspec.has_values(first, count):
            refusal = _DEVICE_FAILURE
        else:
            return bytes((function, 2 * count)) + sunspec.read(self.hub.id, reading, first, count)
        return bytes((function | 0x80, refusal))
