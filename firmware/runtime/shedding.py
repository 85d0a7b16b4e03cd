"""Restarts without an extra that does not fit. With a heap full, the page could never turn it off.

Stopping it would not do: by then, what has to stay lies strewn all over the heap.
"""

import asyncio

from micropython import const

from firmware.runtime.lazy import borrow
from firmware.runtime.memory import SYSTEM_STARVED, has_room, system_free
from firmware.runtime.resets import change_notes, note_reason, read_notes
from firmware.runtime.room import room, turn

if False:  # types only
    from firmware.hub import Hub
    from firmware.runtime.supervisor import Job

_ROOM = const(9_000)  # with the 2 KB that this watch takes, what a change of the settings needs
_LOOK_EVERY_S = const(3)
_PATIENCE = const(3)  # looks in a row
_WATCH_S = const(180)  # by then the meter is found, and its decoder loaded
_MOST_FAILURES = const(5)
_VITAL = ("meter", "wifi", "web")
_REASON = "no memory for "


def unfit(extras: "list[str]") -> "list[str]":
    """Those that are not to run after this start."""
    notes, slot = read_notes(), borrow("firmware.update.slots").load()
    earlier = notes["left_out"] + (slot.get("left_out", []) if slot["state"] == "on trial" else [])
    return [name for name in extras if name in earlier or notes["history"][0] == _REASON + name]


def leave_out(job: "Job") -> None:
    job.failures, job.problem = 1, "left out: not enough memory"
    job.left_out = (
        "%s is left out, because this chip has too little memory for it beside the rest. "
        "Turn it or another feature off in Settings, then unplug the dongle for a moment."
    ) % ("MQTT with TLS" if job.name == "mqtt" else "The %s part" % job.name)


async def watch(hub: "Hub", extras: "list[str]", older: "list[str]") -> None:
    """For a while after a start or a change. The last of the extras that are not `older` goes first."""
    jobs = hub.jobs
    order = [name for name in extras if name in older] + [name for name in extras if name not in older]
    candidates = [job for name in order for job in jobs if job.name == name and not job.left_out]
    if borrow("firmware.update.slots").load()["state"] == "on trial":
        candidates = []  # a new version has to fit as well as the old one did; its trial sees to that
    reason = _REASON + candidates[-1].name if candidates else ""
    # The reason is noted now: after a crash on a full heap, nobody could.
    change_notes({"reason": reason, "left_out": [job.name for job in jobs if job.left_out]})
    if not candidates:
        return
    short_for = 0
    watched = [(job, job.failures) for job in jobs if job in candidates or job.name in _VITAL]
    for _ in range(_WATCH_S // _LOOK_EVERY_S):
        await asyncio.sleep(_LOOK_EVERY_S)
        if hub.jobs is not jobs:
            return  # the next change has a watch of its own
        if turn.locked() or room.clients or hub.ask("is_replaying"):
            continue  # a job, a browser or a replay takes what there is, and gives it back
        short_for = 0 if has_room(_ROOM) and system_free() >= SYSTEM_STARVED else short_for + 1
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
