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
_MOST_FAILURES = const(5)
_VITAL = ("meter", "wifi", "web")
_REASON = "no memory for "
_LEFT_OUT = "left out: not enough memory"


def excuse(hub: "Hub", name: str) -> str:
    """Why this extra is not to run after this start, or nothing."""
    earlier = borrow("firmware.resets").load()["left_out"]
    return _LEFT_OUT if name in earlier or hub.resets[0] == _REASON + name else ""


async def watch(hub: "Hub", extras: "list[Job]") -> None:
    """For a while after a start or a change. The last of `extras` that runs is the first to go."""
    # A version on trial has to fit as well as the old one did, or be rolled back.
    running = [job for job in extras if job.problem != _LEFT_OUT and hub.update != "on trial"]
    reason = _REASON + running[-1].name if running else ""
    left_out = [job.name for job in extras if job.problem == _LEFT_OUT]
    # The reason is noted now: after a crash on a full heap, nobody could.
    borrow("firmware.resets").change({"reason": reason, "left_out": left_out})
    if not running:
        return
    jobs, short_for, replayed = hub.jobs, 0, 0
    watched = [(job, job.failures) for job in jobs if job in running or job.name in _VITAL]
    for _ in range(_WATCH_S):
        await asyncio.sleep(1)
        if hub.jobs is not jobs:
            return  # the next change has a watch of its own
        before, replayed = replayed, _replayed(hub)
        if hub.busy or replayed != before:
            continue  # an upload or a replay takes what there is, and gives it back
        short_for = 0 if has_room(_ROOM) else short_for + 1
        if short_for >= _PATIENCE_S or _keeps_failing(watched):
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


def _keeps_failing(watched: "list[tuple[Job, int]]") -> bool:
    """As when an extra does not even load, or the free heap is all in small pieces."""
    for job, before in watched:  # `any` would need memory
        if job.failures - before >= _MOST_FAILURES and job.problem.startswith("MemoryError"):
            return True
    return False
