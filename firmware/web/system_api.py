"""Calls on the whole dongle: update, backup, restore, restart, the journal, and held-back registers."""

import asyncio

from micropython import const

from firmware.web.body import Body, read_object

if False:  # types only
    from firmware.web.request import Request

_LARGEST_BUNDLE = const(512 * 1024)
_LARGEST_BACKUP = const(1536 * 1024)
_BLOCK = const(4096)
_FAREWELL_MS = const(500)  # a reset drops what the network stack has not sent yet


async def update(request: "Request") -> None:
    from firmware.update.receive import receive

    body = Body(request, _LARGEST_BUNDLE)
    answer = await receive(request.hub, body.read, body.length, _may_drop_journal(request))
    await _answer_and_restart(request, answer, "update")


def _may_drop_journal(request: "Request") -> bool:
    return request.arguments().get("drop_journal") == "1"


async def backup(request: "Request") -> None:
    from firmware.backup.contents import pieces
    from firmware.backup.pieces import frame

    attach = 'Content-Disposition: attachment; filename="%s.backup"\r\n' % request.hub.name
    await request.send(200, "application/octet-stream", frame(pieces(request.hub)), attach)


async def restore(request: "Request") -> None:
    from firmware.backup.restore import receive

    body = Body(request, _LARGEST_BACKUP)
    answer = await receive(request.hub, body.read, _may_drop_journal(request))
    await _answer_and_restart(request, answer, "restore")


async def journal(request: "Request") -> None:
    """Also while MQTT is off, when no part looks after the journal's files."""
    from firmware.journal.room import drop_journal
    from firmware.journal.segments import survey

    if request.method == "DELETE":
        await drop_journal(request.hub)
    await request.send_json({"bytes": survey()[2] * _BLOCK})


async def restart(request: "Request") -> None:
    await read_object(request)
    await _answer_and_restart(request, {"restarting": True}, "asked over HTTP")


async def accept(request: "Request") -> None:
    await read_object(request)
    request.hub.emit("on_accept")
    await request.send_json({"accepted": True})


async def _answer_and_restart(request: "Request", answer: dict, reason: str) -> None:
    try:
        await request.send_json(answer)
        await asyncio.sleep_ms(_FAREWELL_MS)
    finally:  # also if the client has left
        request.hub.restart(reason)
