"""Lets long work take turns: web requests, a replay, summing a day, a change of the settings.

Each of those loads code, and a full chip holds only one at a time. Work must not wait for a turn while it
has one.
"""

import asyncio

from micropython import const

from firmware.runtime.memory.heaps import has_room, system_free
from firmware.runtime.memory.loader import forget_modules
from firmware.runtime.waiting import Sleeper

if False:  # types only
    from typing import Any

# The rule: a turn needs this much free, and more for each turn that is under way.
ROOM_FOR_A_TURN = const(10_000)
# More than a turn takes, because one that has just begun has taken nothing yet. The system's heap needs as
# much for a second turn: its reserve, and a full window of packets.
_ROOM_BESIDE_A_TURN = const(24_000)
_LOOK_MS = const(500)
_PATIENCE = const(16)  # looks


class Queue(Sleeper):
    """First come, first served. Use it with `async with`."""

    running = waiting = 0

    def __init__(self) -> None:
        self._first_in_line = asyncio.Lock()

    async def acquire(self) -> None:
        """A shortage that lasts does not stop the work, or nobody could undo the setting that causes it."""
        self.waiting += 1
        try:
            await self._first_in_line.acquire()
            try:
                looks = 0
                while not self._has_room() and (self.running or looks < _PATIENCE):
                    looks += not self.running
                    await self.sleep(_LOOK_MS)
                self.running += 1
            finally:
                self._first_in_line.release()
        finally:
            self.waiting -= 1

    def _has_room(self) -> bool:
        size = ROOM_FOR_A_TURN + self.running * _ROOM_BESIDE_A_TURN
        if self.running:
            return system_free() >= _ROOM_BESIDE_A_TURN and has_room(size)
        return can_free(size)

    def release(self) -> None:
        self.running -= 1
        self.wake()

    __aenter__ = acquire

    def __aexit__(self, kind: object, error: object, traceback: object) -> "Any":
        """No coroutine, since making one could fail on a full heap, and the turn would then never end."""
        self.release()
        return ()  # MicroPython awaits anything that it can iterate over


def can_free(size: int) -> bool:
    """Whether Python has that much room, if need be without the code that it could load again."""
    return has_room(size) or forget_modules() and has_room(size)
