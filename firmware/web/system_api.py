"""Calls on the whole dongle: update, restart, the journal, and held-back registers."""

import asyncio

from micropython import const

from firmware.part import Refusal
from firmware.web.body import Body, read_object

if False:  # types only
    from firmware.web.request import Request

_LARGEST_BUNDLE = const(512 * 1024)
_BLOCK = const(4096)
_FAREWELL_MS = const(500)  # a reset drops what the network stack has not sent yet


async def update(request: "Request") -> None:
    from firmware.update.receive import receive

    body = Body(request, _LARGEST_BUNDLE)
    may_drop_journal = request.arguments().get("drop_journal") == "1"
    answer = await receive(request.hub, body.read, body.length, may_drop_journal)
    await answer_and_restart(request, answer, "update")


async def journal(request: "Request") -> None:
    """Also while MQTT is off, when no part looks after the journal's files."""
    from firmware.journal.room import drop_journal
    from firmware.journal.segments import survey

    if request.method == "DELETE":
        await drop_journal(request.hub)
    await request.send_json({"bytes": survey()[2] * _BLOCK})


async def restart(request: "Request") -> None:
    await read_object(request)
    await answer_and_restart(request, {"restarting": True}, "asked over HTTP")


async def accept(request: "Request") -> None:
    shown = await read_object(request)
    if not all(type(value) is int for value in shown.values()):
        raise ValueError("give each register's value in thousandths, as /api/status does")
    hub = request.hub
    before = hub.ask("held_registers") or ()
    hub.emit("on_accept", shown)
    if any(name not in before or name in hub.ask("held_registers") for name in shown):
        raise Refusal(409, "that register is not held back at that value, or is a submeter's 0", "")
    await request.send_json({"accepted": True})


async def answer_and_restart(request: "Request", answer: dict, reason: str) -> None:
    try:
        await request.send_json(answer)
        await asyncio.sleep_ms(_FAREWELL_MS)
    finally:  # also if the client has left
        request.hub.restart(reason)
