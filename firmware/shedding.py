"""Restarts without an extra that does not fit. With the heap full, the page could never turn it off.

Stopping it would not do: by then, what has to stay lies strewn all over the heap.
"""

import asyncio

from micropython import const

from firmware.lazy import borrow, has_room

if False:  # types only
    from firmware.hub import Hub
    from firmware.supervisor import Job

_ROOM = const(12_000)  # with the 2 KB that this watch takes, what a change of the settings needs
_PATIENCE_S = const(10)
_WATCH_S = const(180)  # by then the meter is found, and its decoder loaded
_TRIES = const(3)
_REASON = "no memory for "  # and their names, which the history of resets carries over the restart
_LEFT_OUT = "left out: not enough memory"


def excuse(hub: "Hub", name: str) -> str:
    """Why this extra is not to run after this start, or nothing."""
    reason = hub.resets[0]
    return _LEFT_OUT if reason.startswith(_REASON) and name in reason.split() else ""


async def watch(hub: "Hub", extras: "list[Job]") -> None:
    """For a while after a start or a change. The last of `extras` that runs is the first to go."""
    jobs, short_for, replayed = hub.jobs, 0, 0
    running = [job for job in extras if job.problem != _LEFT_OUT]
    reason = _REASON + " ".join(job.name for job in extras if job not in running[:-1])
    if running:
        borrow("firmware.resets").note(reason)  # now: after a crash on a full heap, nobody could
    for _ in range(_WATCH_S if running else 0):
        await asyncio.sleep(1)
        if hub.jobs is not jobs:
            return  # the next change has a watch of its own
        before, replayed = replayed, _replayed(hub)
        # A replay takes what there is, and gives way when it must.
        short_for = 0 if replayed != before or has_room(_ROOM) else short_for + 1
        if short_for >= _PATIENCE_S or _cannot_load(running):
            try:
                for job in running:
                    await job.close()  # the others need room to save what they hold
            finally:
                hub.restart(reason)
    borrow("firmware.resets").note("")


def _replayed(hub: "Hub") -> int:
    for job in hub.jobs:
        if job.name == "journal":
            return getattr(job.part, "replayed", 0)
    return 0


def _cannot_load(jobs: "list[Job]") -> bool:
    for job in jobs:  # `any` would need memory
        if job.part is None and job.failures >= _TRIES and job.problem.startswith("MemoryError"):
            return True
    return False
