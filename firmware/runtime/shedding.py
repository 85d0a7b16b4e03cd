"""Restarts without an extra that does not fit. With a heap full, the page could never turn it off.

Stopping it would not do: by then, what has to stay lies strewn all over the heap.
"""

import asyncio

from firmware.runtime.lazy import borrow
from firmware.runtime.resets import OUT_OF_MEMORY, change_notes, read_notes

if False:  # types only
    from firmware.hub import Hub
    from firmware.runtime.supervisor import Job

_REASON = "no memory for "


def unfit(extras: "list[str]") -> "list[str]":
    """Those that are not to run after this start."""
    notes, slot = read_notes(), borrow("firmware.update.slots").load()
    earlier = notes["left_out"] + (slot.get("left_out", []) if slot["state"] == "on trial" else [])
    if "mqtt" in extras and not borrow("firmware.runtime.budget").has_share_for_tls():
        earlier.append("mqtt")  # leaving the others out would not help
    if notes["history"][:2] == [OUT_OF_MEMORY] * 2:  # after the watch had ended, and it was no accident
        earlier += [name for name in extras if name not in earlier][-1:]
    return [name for name in extras if name in earlier or notes["history"][0] == _REASON + name]


def leave_out(job: "Job") -> None:
    job.failures, job.problem = 1, "left out: not enough memory"
    job.left_out = (
        "%s is left out, because this chip has too little memory for it beside the rest. "
        "Turn it or another feature off in Settings, then unplug the dongle for a moment."
    ) % ("MQTT with TLS" if job.name == "mqtt" else "The %s part" % job.name)


def start_watch(hub: "Hub", extras: "list[str]", older: "list[str]") -> None:
    """After a start or a change. The last of the extras that are not `older` goes first."""
    jobs = hub.jobs
    order = [name for name in extras if name in older] + [name for name in extras if name not in older]
    candidates = [job for name in order for job in jobs if job.name == name and not job.left_out]
    if borrow("firmware.update.slots").load()["state"] == "on trial":
        candidates = []  # a new version has to fit as well as the old one did; its trial sees to that
    reason = _REASON + candidates[-1].name if candidates else ""
    # The reason is noted now: after a crash on a full heap, nobody could.
    change_notes({"reason": reason, "left_out": [job.name for job in jobs if job.left_out]})
    if candidates:
        asyncio.create_task(borrow("firmware.runtime.watch").watch(hub, candidates, reason))
