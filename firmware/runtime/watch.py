"""Watches the heaps for a while after extras have been started; see shedding.py."""

import asyncio

from micropython import const

from firmware.runtime.memory import REQUEST_ROOM, has_room, is_starved
from firmware.runtime.resets import note_reason
from firmware.runtime.room import room, turn

if False:  # types only
    from firmware.hub import Hub
    from firmware.runtime.supervisor import Job

_LOOK_EVERY_S = const(3)
_PATIENCE = const(3)  # looks in a row
_WATCH_S = const(180)  # by then the meter is found, and its decoder loaded
_MOST_FAILURES = const(5)
_SETTINGS_ROOM = const(20_000)  # once a part is left out, its owner has to be able to save any change
_VITAL = ("meter", "wifi", "web")


async def watch(hub: "Hub", candidates: "list[Job]", reason: str) -> None:
    """Restarts for that reason if memory stays short."""
    jobs = hub.jobs
    short_for = 0
    is_dispensable = candidates[-1].name not in ("mqtt", "modem")  # the readings go out without it
    needed = _SETTINGS_ROOM if is_dispensable and [job for job in jobs if job.left_out] else REQUEST_ROOM
    watched = [(job, job.failures) for job in jobs if job in candidates or job.name in _VITAL]
    for _ in range(_WATCH_S // _LOOK_EVERY_S):
        await asyncio.sleep(_LOOK_EVERY_S)
        if hub.jobs is not jobs:
            return  # the next change has a watch of its own
        if turn.locked() or room.clients:
            continue  # a job or a browser takes what there is, and gives it back
        short_for = 0 if has_room(needed) and not is_starved() else short_for + 1
        if short_for >= _PATIENCE or _keeps_failing(watched):
            try:
                for job in candidates:
                    await job.close()  # the others need room to save what they hold
            finally:
                hub.restart(reason)
    note_reason("")


def _keeps_failing(watched: "list[tuple[Job, int]]") -> bool:
    """As when an extra does not even load, or the free heap is all in small pieces."""
    for job, before in watched:  # `any` would need memory
        if job.failures - before >= _MOST_FAILURES and job.short_of_memory:
            return True
    return False
