"""Shares the free part of Python's heap among large jobs and web clients, which all load code.

Looking at the free bytes would not do: a job that has just begun has not taken its share yet.
"""

import asyncio
import gc

from micropython import const

from firmware.runtime.lazy import borrow
from firmware.runtime.memory import SYSTEM_RESERVE, may_grow, python_free, system_free

if False:  # types only
    from typing import Any

_PLACE = const(15_000)  # what a request or a job may take
_MOST_PLACES = const(4)
_PATIENCE = const(50)
_POLL_MS = const(100)
# Whatever outlives a collection lies strewn among the garbage that came before it. So the less garbage is
# allowed, the more of the heap's far end stays in one piece, for the code that is loaded now and then.
_KEPT_IN_ONE_PIECE = const(18_000)
_MOST_GARBAGE = const(48_000)
_LEAST_GROWTH = const(2_000)
LEAST_GARBAGE = const(3_000)

turn = asyncio.Lock()  # held by the one large job or admin call that is under way


class Room:
    system_lowest = 1 << 29  # of a look each second. ESP-IDF's own mark is spoilt by areas.py's filler.
    share = 0  # the size that budget.py has given Python's heap
    places = 1
    clients = 0  # the web server's; its code counts for one while it lingers
    jobs = 0  # that run or wait; only one runs at a time, so together they take one place
    queued = 0  # jobs and clients that wait; a long job gives way to them

    def measure(self) -> None:
        """Now and then, since it collects. Each count of the free bytes walks the whole heap too."""
        gc.collect()
        free = python_free()
        is_roomy = free >= _MOST_PLACES * _PLACE or may_grow(_MOST_PLACES * _PLACE)
        # Python keeps out of an area that it took at the system's cost, so that it can be given back.
        if system_free() < 2 * SYSTEM_RESERVE and gc.mem_alloc() + free > self.share + _LEAST_GROWTH:
            free = 0
        # Twice, because the collector also counts what built-ins free at once.
        gc.threshold(max(LEAST_GARBAGE, min(2 * (free - _KEPT_IN_ONE_PIECE), _MOST_GARBAGE)))
        self.places = _MOST_PLACES if is_roomy else max(1, free // _PLACE)


room = Room()


async def in_turn(module: str, function: str, *args: "Any") -> None:
    """Borrow and run a job that needs much of the heap."""
    room.jobs += 1
    try:
        await _await_turn()
        try:
            await getattr(borrow(module), function)(*args)
        finally:
            turn.release()
    finally:
        room.jobs -= 1


async def _await_turn() -> None:
    """The place comes first: the client that has it may itself be waiting for the turn."""
    room.queued += 1
    try:
        for _ in range(_PATIENCE):
            if room.clients < room.places:
                break
            await asyncio.sleep_ms(_POLL_MS)
        await turn.acquire()
    finally:
        room.queued -= 1
