"""Puts /api/status together."""

import gc
import sys

from firmware import VERSION
from firmware.runtime.memory import SYSTEM_STARVED, python_free, system_heap
from firmware.runtime.resets import read_notes
from firmware.runtime.room import room

if False:  # types only
    from collections.abc import Iterator
    from typing import Any


def members(hub: "Any", chip: str) -> "Iterator[tuple[str, Any]]":
    """One at a time, so that the whole need never be in the heap."""
    memory = _heap_figures()
    yield "id", hub.id
    yield "version", VERSION
    yield "chip", chip
    yield "boot", hub.boot
    yield "uptime_s", hub.uptime
    yield "memory_free", memory["python_free"]
    yield "memory", memory
    yield "power_mode", hub.power.mode
    yield "clock", hub.clock.source
    yield "reading_age_s", hub.age()
    yield "resets", read_notes()["history"]
    yield "mpy", sys.implementation._mpy
    yield "failures", {job.name: [job.failures, job.problem] for job in hub.jobs if job.failures}
    yield "failed_in", {job.name: job.failed_in for job in hub.jobs if job.failed_in}
    yield "left_out", {job.name: job.left_out for job in hub.jobs if job.left_out}
    for job in hub.jobs:
        report = job.part and job.part.status()
        if report:
            yield job.name, report


def _heap_figures() -> dict:
    gc.collect()
    used, free = gc.mem_alloc(), python_free()
    system, largest = system_heap()
    problem = ""
    if system < SYSTEM_STARVED:
        problem = "The network has run out of memory. Turn off a feature that you do not need."
    return {
        "python_size": used + free,
        "python_used": used,
        "python_free": free,
        "system_free": system,
        "system_largest": largest,
        "system_lowest": min(system, room.system_lowest),
        "problem": problem,
    }
