"""Says how the last update went, and judges a version that is still on trial.

boot.py counts its starts, so all that a failure has to do is restart.
"""

import asyncio
import socket

from micropython import const

from firmware.part import Part
from firmware.runtime.log import explain, log

if False:  # types only
    from typing import Any

    from firmware.hub import Hub

_PROOF_S = const(75)  # longer than the longest pause between two attempts of a failing part
_LONGEST_START_S = const(300)
_JOIN_S = const(120)
_WEB_PORT = const(80)


class Offline(Exception):
    """The version found no network, which may be the router's fault."""


class Update(Part):
    def __init__(self, hub: "Hub") -> None:
        from firmware.update import slots

        super().__init__(hub)
        self._outcome = slots.outcome()

    async def run(self) -> None:
        from firmware.update import slots

        state = slots.load()
        if state["state"] == "rolled back":
            await _review(self.hub, state)
        elif state["state"] == "on trial":
            try:
                await _hold_trial(self.hub, state)
            except MemoryError:  # not even the verdict fits, and without a restart the trial would never end
                self.hub.restart("on trial: out of memory")

    def on_settled(self, _: None) -> None:
        self._outcome = "installed"

    def status(self) -> str:
        return self._outcome


async def _hold_trial(hub: "Hub", state: "dict[str, Any]") -> None:
    from firmware.update import slots

    state["offline"] = False
    try:
        problem = await _judge(hub, state["excused"])
    except Offline:
        problem = "it found no network"  # earlier releases know it by these words
        state["offline"] = True
    except Exception as error:
        problem = explain(error)
    try:
        if not problem:
            await slots.settle(hub)  # the journal can use the old version's room
            return log("update", "this version has proved healthy")
        state["problem"] = problem[:80]
        slots.save(state)
    except (OSError, MemoryError) as error:
        problem = explain(error)
    hub.restart("on trial: " + problem)


async def _judge(hub: "Hub", excused: "list[str]") -> str:
    """Returns what is wrong, or nothing once all has gone well for long enough."""
    from firmware.runtime.memory.shedding import has_room_to_work

    seen: "dict[str, int]" = {}
    online = faultless = 0  # seconds; the first need not be in a row, as a weak signal comes and goes
    problem = ""
    while online < _PROOF_S or faultless < _PROOF_S or not has_room_to_work():
        if hub.uptime >= _LONGEST_START_S:
            if online < _PROOF_S:  # first, as the portal and the journal then take the room
                raise Offline
            if not has_room_to_work() and not hub.queue.running:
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
    hub.status()
    _import_next_update()
    return ""


def _import_next_update() -> None:
    """Nothing has shown yet that the code for it loads."""
    from firmware.journal import room  # noqa: F401
    from firmware.runtime import flash  # noqa: F401
    from firmware.settings import password  # noqa: F401
    from firmware.update import receive  # noqa: F401
    from firmware.web import admin, body, login, request, routing, system_api  # noqa: F401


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
    from firmware.update import slots

    log("update", slots.outcome())
    if not (state["problem"] and state["offline"]):  # boot.py empties the problem at each start
        return
    while "wifi" not in hub.links:
        await asyncio.sleep(1)
    if slots.load() != state:
        return  # another update has taken the slot
    if hub.uptime < _JOIN_S:
        state["problem"] += ", though this version did"
        state["offline"] = False
        slots.save(state)
    else:
        state.update(slot="b" if state["slot"] == "a" else "a", state="on trial", count=0)
        slots.save(state)
        hub.restart("the network is back: the update gets another trial")
