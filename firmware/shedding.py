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


def excuses(hub: "Hub", extras: "list[str]") -> "dict[str, str]":
    """The extras that are not to run after this start, and why."""
    earlier = borrow("firmware.resets").load()["left_out"]
    slot = borrow("firmware.slots").load()
    if slot["state"] == "on trial":
        earlier += slot.get("left_out", [])
    return {name: _LEFT_OUT for name in extras if name in earlier or hub.resets[0] == _REASON + name}


async def watch(hub: "Hub", names: "list[str]", older: "list[str]") -> None:
    """For a while after a start or a change. The last of the extras that are not `older` goes first."""
    jobs = hub.jobs
    extras = [job for job in jobs if job.name in names and job.name in older]
    extras += [job for job in jobs if job.name in names and job.name not in older]
    # A version on trial has to fit as well as the old one did; health.py sees to that.
    running = [job for job in extras if job.problem != _LEFT_OUT and hub.update != "on trial"]
    reason = _REASON + running[-1].name if running else ""
    left_out = [job.name for job in extras if job.problem == _LEFT_OUT]
    # The reason is noted now: after a crash on a full heap, nobody could.
    borrow("firmware.resets").change({"reason": reason, "left_out": left_out})
    if not running:
        return
    short_for = 0
    watched = [(job, job.failures) for job in jobs if job in running or job.name in _VITAL]
    for _ in range(_WATCH_S):
        await asyncio.sleep(1)
        if hub.jobs is not jobs:
            return  # the next change has a watch of its own
        if hub.busy or hub.uptime - hub.replayed_at <= 1:
            continue  # an upload or a replay takes what there is, and gives it back
        short_for = 0 if has_room(_ROOM) else short_for + 1
        if short_for >= _PATIENCE_S or _keeps_failing(watched):
            try:
                for job in running:
                    await job.close()  # the others need room to save what they hold
            finally:
                hub.restart(reason)
    borrow("firmware.resets").note("")


def _keeps_failing(watched: "list[tuple[Job, int]]") -> bool:
    """As when an extra does not even load, or the free heap is all in small pieces."""
    for job, before in watched:  # `any` would need memory
        if job.failures - before >= _MOST_FAILURES and job.problem.startswith("MemoryError"):
            return True
    return False
