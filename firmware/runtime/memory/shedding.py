"""Restarts without an extra that does not fit. With a heap full, the page could never turn it off.

Stopping it would not do: by then, what has to stay lies strewn all over the heap.
"""

import asyncio

from micropython import const

from firmware.runtime.memory.heaps import is_starved
from firmware.runtime.memory.queue import can_free
from firmware.runtime.resets import change_notes, read_notes

if False:  # types only
    from firmware.hub import Hub
    from firmware.runtime.supervisor import Job

# The last one is left out first. MQTT counts only with TLS.
EXTRAS = ("modem", "mqtt", "raw", "modbus", "shelly", "capacity", "s1")

_VITAL = ("meter", "wifi", "web")
_ROOM_TO_WORK = const(13_000)
_ROOM_TO_RECOVER = const(20_000)  # once a part is left out, its owner has to be able to save any change
_LOOK_EVERY_S = const(3)
_PATIENCE = const(3)  # looks in a row
_WATCH_S = const(180)  # by then the meter is found, and its decoder loaded
_MAX_FAILURES = const(5)


def extras_among(hub: "Hub") -> "list[Job]":
    names = [name for name in EXTRAS if name != "mqtt" or hub.settings["mqtt.ca"]]
    return [job for name in names for job in hub.jobs if job.name == name]


def leave_out_unfit(hub: "Hub") -> None:
    """At a start, mark the extras that are not to run."""
    from firmware.runtime.memory.budget import has_share_for_tls
    from firmware.update import slots

    notes, slot, extras = read_notes(), slots.load(), extras_among(hub)
    unfit, is_on_trial = notes["left_out"], slot["state"] == "on trial"
    if is_on_trial:  # its restarts count against this version, and not against an extra
        unfit += slot.get("left_out", [])
        change_notes({"out_of_memory_resets": 0})
    if not has_share_for_tls():
        unfit.append("mqtt")  # leaving the others out would not help
    if notes["out_of_memory_resets"] >= 2 and not is_on_trial:  # after the watch, and no accident
        unfit += [job.name for job in extras if job.name not in unfit][-1:]
    for job in extras:
        if job.name in unfit:
            job.failures, job.problem = 1, "left out: not enough memory"
            job.left_out = (
                "%s is left out, because this chip has too little memory for it beside the rest. "
                "Turn it or another feature off in Settings, then unplug the dongle for a moment."
            ) % ("MQTT with TLS" if job.name == "mqtt" else "The %s part" % job.name)


def start_watch(hub: "Hub", older: "list[str]") -> None:
    """After a start or a change. The suspect is the last of the extras that are not `older`."""
    from firmware.update import slots

    extras = [job for job in extras_among(hub) if not job.left_out]
    extras = [job for job in extras if job.name in older] + [job for job in extras if job.name not in older]
    if slots.load()["state"] == "on trial":
        extras = []  # a new version has to fit as well as the old one did; its trial sees to that
    left_out = [job.name for job in hub.jobs if job.left_out]
    # The suspect is noted now: after a crash on a full heap, nobody could.
    change_notes({"suspect": extras[-1].name if extras else "", "left_out": left_out})
    if extras:
        is_uplink = extras[-1].name in ("mqtt", "modem")  # which is not given up for the page's sake
        needed = _ROOM_TO_RECOVER if left_out and not is_uplink else _ROOM_TO_WORK
        asyncio.create_task(_watch(hub, extras, needed))


async def _watch(hub: "Hub", extras: "list[Job]", needed: int) -> None:
    jobs = hub.jobs
    short_for = 0
    watched = [(job, job.failures) for job in jobs if job in extras or job.name in _VITAL]
    for _ in range(_WATCH_S // _LOOK_EVERY_S):
        await asyncio.sleep(_LOOK_EVERY_S)
        if hub.jobs is not jobs:
            return  # the next change has a watch of its own
        if hub.queue.running:
            continue  # a turn takes what there is, and gives it back
        short_for = 0 if can_free(needed) and not is_starved() else short_for + 1
        if short_for >= _PATIENCE or _keeps_failing(watched):
            try:
                for job in extras:
                    await job.close()  # the others need room to save what they hold
            finally:
                hub.restart("out of memory", True)
    change_notes({"suspect": ""})


def _keeps_failing(watched: "list[tuple[Job, int]]") -> bool:
    """As when an extra does not even load, or the free heap is all in small pieces."""
    for job, before in watched:  # `any` would need memory
        if job.failures - before >= _MAX_FAILURES and job.short_of_memory:
            return True
    return False


def has_room_to_work() -> bool:
    """With less, an extra would be left out at the next start."""
    return can_free(_ROOM_TO_WORK) and not is_starved()
