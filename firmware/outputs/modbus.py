"""Read-only Modbus TCP. `sunspec.py` has the functions and the registers."""

import struct

from micropython import const

from firmware.outputs.listener import Listener, receive

if False:  # types only
    from typing import Any

_HEADER = const(7)
_LONGEST_REQUEST = const(254)  # the unit's number and the PDU


class Modbus(Listener):
    setting = "modbus.port"

    async def attend(self, client: "Any") -> None:
        from firmware.outputs import sunspec

        while True:
            transaction, protocol, length, unit = struct.unpack(">HHHB", await receive(client, _HEADER))
            if protocol or not 2 <= length <= _LONGEST_REQUEST:
                return  # not Modbus, and there is no way to find the next frame
            request = await receive(client, length - 1)
            answer = sunspec.answer(self.hub, request)
            frame = struct.pack(">HHHB", transaction, 0, len(answer) + 1, unit) + answer
            if client.write(frame) != len(frame):
                return  # it does not read its answers
            self.clients.remove(client)
            self.clients.append(client)  # so the longest silent is the one to make way
