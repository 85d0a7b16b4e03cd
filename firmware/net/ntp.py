"""Keeps the clock set from the network."""

import asyncio
import os
import socket

from micropython import const

from firmware.net.blocking import resolve
from firmware.part import Part
from firmware.runtime.waiting import ready

_RETRY_S = const(60)
_REFRESH_S = const(6 * 3600)
_PACKET = const(48)
_REPLY_MS = const(3000)
_SECONDS_1900_TO_2000 = 3_155_673_600


class NetworkTime(Part):
    on_network = Part.wake

    async def run(self) -> None:
        while True:
            while not self.hub.links:
                await self.sleep()
            try:
                now = await _ask_server(self.settings["time.server"])
                self.hub.clock.set(now, "network")
                pause = _REFRESH_S
            except OSError:
                pause = _RETRY_S  # the meter's clock serves until then
            await asyncio.sleep(pause)


async def _ask_server(server: str) -> int:
    """Seconds since 2000, or OSError. The stock `ntptime` would block every task while it waits."""
    address = await resolve(server, 123)
    nonce = os.urandom(8)  # the server echoes it, and a stray datagram does not
    sock = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    try:
        sock.setblocking(False)
        sock.sendto(b"\x23" + bytes(_PACKET - 9) + nonce, address)
        await ready(sock, _REPLY_MS)
        reply = sock.read(_PACKET) or b""
    finally:
        sock.close()
    # Stratum 0 is a refusal, and leap indicator 3 a server that has no time itself.
    if len(reply) < _PACKET or reply[24:32] != nonce or reply[1] == 0 or reply[0] >> 6 == 3:
        raise OSError("no time")
    return (int.from_bytes(reply[40:44], "big") - _SECONDS_1900_TO_2000) % (1 << 32)  # wraps in 2036
