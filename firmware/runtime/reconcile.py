"""Starts, stops and rebuilds parts until they match the settings."""

import asyncio

from micropython import const

from firmware.runtime import storage
from firmware.runtime.resets import change_notes
from firmware.runtime.supervisor import Job

if False:  # types only
    from collections.abc import Callable

    from firmware.hub import Hub
    from firmware.part import Part

    BuildPart = Callable[[Hub, str], Part]

_ANSWER_S = const(5)
_LOOK_MS = const(100)
_JOIN_S = const(12)  # at most
_MESSAGE_S = const(8)  # at most, since browsers are waiting


def start_parts(hub: "Hub", build: "BuildPart") -> None:
    from firmware.runtime.memory.shedding import leave_out_unfit, start_watch

    hub.jobs = [Job(hub, name) for name, _ in _wanted(hub)]
    leave_out_unfit(hub)
    for job in hub.jobs:
        if not job.left_out:
            job.start(build)
    start_watch(hub, [])
    asyncio.create_task(_first_join(hub))


async def _first_join(hub: "Hub") -> None:
    """It comes together with the meter's first message, so other long work waits. No client can come yet."""
    async with hub.queue:
        while not hub.links and not hub.ask("open_portal") and hub.uptime < _JOIN_S:
            await asyncio.sleep_ms(_LOOK_MS)


async def follow_settings(hub: "Hub", build: "BuildPart", changed: "list[str]") -> bool:
    """Call during a turn, with the keys that have changed. True if the decoder's cache is lost."""
    from firmware.runtime.memory.shedding import start_watch

    if reason := _reason_to_restart(hub, changed):
        await _restart(hub, reason)
    if "shelly.port" in changed:
        hub.power.retune()
    groups = {key.split(".")[0] for key in changed}
    wanted = _wanted(hub)
    unaffected = [name for name, follows in wanted if not groups.intersection(follows)]
    kept = {job.name: job for job in hub.jobs if job.name in unaffected}
    for job in hub.jobs:
        if job.name not in kept:
            await job.close()
    hub.jobs = [kept.get(name) or Job(hub, name) for name, _ in wanted]
    for job in hub.jobs:
        if job.name not in kept:
            job.start(build)
    start_watch(hub, list(kept))
    if "time.zone" in changed:
        hub.clock.is_tentative = hub.clock.source == "meter"  # its local time now means another moment
        hub.emit("on_zone")
    return "meter" not in kept or "time.zone" in changed


def _wanted(hub: "Hub") -> "list[tuple[str, tuple[str, ...]]]":
    """The name of each part that is on, and the groups that it follows."""
    from firmware.runtime.parts import PARTS

    return [(name, follows) for name, needs, follows, _ in PARTS if all(_is_met(hub, need) for need in needs)]


def _is_met(hub: "Hub", need: str) -> bool:
    return storage.is_folder(need) if need.startswith("/") else hub.settings[need] not in ("", 0, "off")


def _reason_to_restart(hub: "Hub", changed: "list[str]") -> str:
    from firmware.runtime.memory.budget import needs_restart_for_tls

    if "s1.enabled" in changed:  # it needs another clock speed
        return "S1 was turned on or off"
    if any(key.startswith("pins.") for key in changed):  # only a reset lets go of the old ones
        return "the pins were changed"
    if "mqtt.ca" in changed and hub.settings["mqtt.ca"] and not hub.ask("uses_tls"):
        if needs_restart_for_tls():
            return "to make room for TLS"
    return ""


async def _restart(hub: "Hub", reason: str) -> None:
    for _ in range(_ANSWER_S):  # the answer to whoever changed the setting leaves first
        was_answering = hub.queue.running > 1
        await asyncio.sleep(1)
        if not was_answering:
            break
    change_notes({"left_out": []})
    hub.restart(reason)


async def next_message(hub: "Hub") -> None:
    """Decoding it without the cache is long work too, so the turn lasts until that is done."""
    before = hub.published
    deadline = hub.uptime + min(2 * hub.pace + 3, _MESSAGE_S)
    while hub.is_fresh() and hub.published == before and hub.uptime < deadline:
        await asyncio.sleep_ms(_LOOK_MS)
