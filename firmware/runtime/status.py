"""Puts /api/status together."""

import sys

from firmware import VERSION
from firmware.runtime.memory.heaps import describe_heaps
from firmware.runtime.resets import read_notes

if False:  # types only
    from collections.abc import Iterator
    from typing import Any


def members(hub: "Any", chip: str) -> "Iterator[tuple[str, Any]]":
    memory = describe_heaps()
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
    yield "applying_settings", bool(hub.changed)
    yield "resets", read_notes()["history"]
    yield "mpy", sys.implementation._mpy
    yield "failures", {job.name: [job.failures, job.problem] for job in hub.jobs if job.failures}
    yield "failed_in", {job.name: job.failed_in for job in hub.jobs if job.failed_in}
    yield "left_out", {job.name: job.left_out for job in hub.jobs if job.left_out}
    yield "scripts", hub.ask("script_states") or {}
    for job in hub.jobs:
        report = job.part and job.part.status()
        if report:
            yield job.name, report
