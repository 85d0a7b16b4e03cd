"""Puts /api/status together."""

import gc
import sys

from firmware import VERSION
from firmware.runtime.memory import SYSTEM_STARVED, python_free, system_heap
from firmware.runtime.resets import read_notes

if False:  # types only
    from typing import Any


def gather(hub: "Any", chip: str) -> dict:
    memory = _heap_figures()
    status = {
        "id": hub.id,
        "version": VERSION,
        "chip": chip,
        "boot": hub.boot,
        "uptime_s": hub.uptime,
        "memory_free": memory["python_free"],
        "memory": memory,
        "power_mode": hub.power.mode,
        "clock": hub.clock.source,
        "reading_age_s": hub.age(),
        "resets": read_notes()["history"],
        "mpy": sys.implementation._mpy,
        "failures": {job.name: [job.failures, job.problem] for job in hub.jobs if job.failures},
        "failed_in": {job.name: job.failed_in for job in hub.jobs if job.failed_in},
        "left_out": {job.name: job.left_out for job in hub.jobs if job.left_out},
    }
    for job in hub.jobs:
        report = job.part and job.part.status()
        if report:
            status[job.name] = report
    return status


def _heap_figures() -> dict:
    gc.collect()
    used, free = gc.mem_alloc(), python_free()
    system, largest, lowest = system_heap()
    problem = ""
    if system < SYSTEM_STARVED:
        problem = "The network has run out of memory. Turn off a feature that you do not need."
    return {
        "python_size": used + free,
        "python_used": used,
        "python_free": free,
        "system_free": system,
        "system_largest": largest,
        "system_lowest": lowest,
        "problem": problem,
    }
