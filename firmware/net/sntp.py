"""Asks a time server once. The stock `ntptime` would block every task while it waits."""

import os
import socket

from micropython import const

from firmware.net.blocking import resolve
from firmware.runtime.waiting import ready

_PACKET = const(48)
_REPLY_MS = const(3000)
_SECONDS_1900_TO_2000 = 3_155_673_600


async def ask(server: str) -> int:
    """Seconds since 2000, or OSError."""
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
