"""Calls on the whole dongle: update, restart, and the journal."""

import asyncio

from micropython import const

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


async def answer_and_restart(request: "Request", answer: dict, reason: str) -> None:
    try:
        await request.send_json(answer)
        await asyncio.sleep_ms(_FAREWELL_MS)
    finally:  # also if the client has left
        request.hub.restart(reason)
