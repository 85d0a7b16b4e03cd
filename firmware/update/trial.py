"""Judges a version on trial. boot.py counts its starts, so all that a failure has to do is restart."""

import asyncio
import socket

from micropython import const

from firmware.runtime.lazy import borrow
from firmware.runtime.log import explain, log
from firmware.runtime.memory import REQUEST_ROOM, SYSTEM_STARVED, has_room, system_free
from firmware.runtime.room import room

if False:  # types only
    from typing import Any

    from firmware.hub import Hub

_PROOF_S = const(75)  # longer than the longest pause between two attempts of a failing part
_LONGEST_START_S = const(300)
_JOIN_S = const(120)
_WEB_PORT = const(80)
_NO_NETWORK = "it found no network"
_FOR_AN_UPDATE = (
    "firmware.web.routing",
    "firmware.web.admin",
    "firmware.web.login",
    "firmware.settings.password",
    "firmware.web.system_api",
    "firmware.web.body",
    "firmware.update.receive",
)


async def run(hub: "Hub", state: "dict[str, Any]") -> None:
    if state["state"] == "rolled back":
        return await _review(hub, state)
    try:
        await _hold_trial(hub, state)
    except MemoryError:  # not even the verdict fits, and without a restart the trial would never end
        hub.restart("on trial: out of memory")


async def _hold_trial(hub: "Hub", state: "dict[str, Any]") -> None:
    try:
        problem = await _judge(hub, state["excused"])
    except Exception as error:
        problem = explain(error)
    try:
        if not problem:
            await borrow("firmware.update.receive").settle(hub)  # the journal can use the old version's room
            return log("update", "this version has proved healthy")
        state["problem"] = problem[:80]
        borrow("firmware.update.slots").save(state)
    except (OSError, MemoryError) as error:
        problem = explain(error)
    hub.restart("on trial: " + problem)


async def _judge(hub: "Hub", excused: "list[str]") -> str:
    """Returns what is wrong, or nothing once all has gone well for long enough."""
    seen: "dict[str, int]" = {}
    online = faultless = 0  # seconds; the first need not be in a row, as a weak signal comes and goes
    problem = ""
    while online < _PROOF_S or faultless < _PROOF_S or not _fits():
        if hub.uptime >= _LONGEST_START_S:
            if online < _PROOF_S:  # first, as the portal and the journal then take the room
                return _NO_NETWORK
            if not _fits() and not room.jobs and not room.clients:
                return "it left too little memory"
            if faultless < _PROOF_S:
                return problem
            break  # a replay or a browser has the room, and may keep it for long
        await asyncio.sleep(1)
        if "wifi" in hub.links or "link" in excused and hub.ask("open_portal"):
            online += 1
        faultless += 1
        if fault := _fault(hub, excused, seen):
            problem, faultless = fault, 0
    # What the next update needs is loaded only on demand, so nothing has shown yet that it loads.
    hub.status()
    for name in _FOR_AN_UPDATE:
        borrow(name)
        await asyncio.sleep_ms(0)
    return ""


def _fits() -> bool:
    """With less, watch.py would leave an extra out at the next start."""
    return has_room(REQUEST_ROOM) and system_free() >= SYSTEM_STARVED


def _fault(hub: "Hub", excused: "list[str]", seen: "dict[str, int]") -> str:
    """What has gone wrong since the last call, which left its counts in `seen`."""
    fault = ""
    for job in hub.jobs:
        if job.failures != seen.get(job.name, 0) and job.name not in excused:
            fault = "its %s part kept failing" % job.name
        seen[job.name] = job.failures
    return fault if _listening() else "its web server did not start"


def _listening() -> bool:
    try:
        sock = socket.socket()
        try:
            sock.bind(("0.0.0.0", _WEB_PORT))
        finally:
            sock.close()
    except OSError:  # the port is taken; or all ten sockets are, which says nothing against it
        return True
    return False


async def _review(hub: "Hub", state: "dict[str, Any]") -> None:
    """On the old version: say why it is back, and retry the new one if the router was to blame."""
    log("update", borrow("firmware.update.slots").outcome())
    if state["problem"] != _NO_NETWORK:
        return
    while "wifi" not in hub.links:
        await asyncio.sleep(1)
    slots = borrow("firmware.update.slots")
    if slots.load() != state:
        return  # another update has taken the slot
    if hub.uptime < _JOIN_S:
        state["problem"] += ", though this version did"
        slots.save(state)
    else:
        state.update(slot="b" if state["slot"] == "a" else "a", state="on trial", count=0)
        slots.save(state)
        hub.restart("the network is back: the update gets another trial")
