"""Gives a backup, and takes one."""

from micropython import const

if False:  # types only
    from firmware.web.request import Request

_LARGEST = const(1536 * 1024)


async def backup(request: "Request") -> None:
    from firmware.backup.contents import pieces
    from firmware.backup.pieces import frame
    from firmware.scripts.files import stored_names

    has_scripts = bool(stored_names())
    attach = 'Content-Disposition: attachment; filename="%s.backup"\r\n' % request.hub.name
    await request.send(
        200, "application/octet-stream", frame(pieces(request.hub, has_scripts), has_scripts), attach
    )


async def restore(request: "Request") -> None:
    from firmware.backup.restore import receive
    from firmware.web.body import Body
    from firmware.web.system_api import answer_and_restart

    may_drop_journal = request.arguments().get("drop_journal") == "1"
    answer = await receive(request.hub, Body(request, _LARGEST).read, may_drop_journal)
    await answer_and_restart(request, answer, "restore")
