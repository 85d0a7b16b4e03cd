"""Waits until the system's heap has room for what the network is about to take of it.

Each packet holds about 1,800 bytes there until it is acknowledged or read, so a shortage often passes.
"""

import asyncio
import errno

from micropython import const

from firmware.runtime.memory.heaps import (
    ROOM_FOR_HANDSHAKE,
    SYSTEM_RESERVE,
    SYSTEM_SHORT,
    is_starved,
    system_free,
)
from firmware.runtime.memory.queue import ROOM_FOR_A_TURN, can_free

_PAUSE_MS = const(40)
_LOOK_MS = const(500)
_PATIENCE = const(10)  # looks
_PACKET = const(1800)
_PACKET_PAYLOAD = const(1400)


async def room_for_packet() -> None:
    """Only a pause, so that even a dongle that stays short can say so."""
    if system_free() < SYSTEM_SHORT:
        await asyncio.sleep_ms(_LOOK_MS if is_starved() else _PAUSE_MS)


async def room_for_radio() -> None:
    """Without it, the driver aborts."""
    while is_starved():
        await asyncio.sleep_ms(_LOOK_MS)


async def room_for_thread() -> None:
    if not await _becomes_free(SYSTEM_SHORT):
        raise OSError(errno.ENOMEM)


async def room_for_handshake() -> None:
    if not await _becomes_free(ROOM_FOR_HANDSHAKE):
        raise OSError("too little memory for TLS: turn a feature off, or use the broker's plain port")


async def _becomes_free(size: int) -> bool:
    for _ in range(_PATIENCE):
        if system_free() >= size:
            return True
        await asyncio.sleep_ms(_LOOK_MS)
    return False


def longest_message() -> int:
    """To the broker. It comes back after its acknowledgement, and must then fit beside the reserve."""
    packets = (system_free() - SYSTEM_RESERVE) // _PACKET - 1
    return packets * _PACKET_PAYLOAD if can_free(ROOM_FOR_A_TURN) else 0
