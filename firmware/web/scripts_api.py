"""Gives, takes and removes a script's source, at /api/scripts/NAME."""

import os

from micropython import const

from firmware.part import Refusal
from firmware.runtime import storage
from firmware.scripts import files

if False:  # types only
    from firmware.web.request import Request

_DRAFT = storage.FOLDER + "/script.new"
_PIECE = const(512)
_BYTE_ORDER_MARK = b"\xef\xbb\xbf"  # Notepad may write one, and MicroPython would take it for a letter


def _name(request: "Request", must_exist: bool) -> str:
    start, *escaped = request.path[len("/api/scripts/") :].encode().split(b"%")
    name = (start + b"".join(bytes.fromhex(part[:2].decode()) + part[2:] for part in escaped)).decode()
    name = name[:-3] if name.endswith(".py") else name
    if name in files.stored_names():
        return name
    if must_exist:
        raise Refusal(404, "no such script", "")
    if not files.is_name(name):
        raise ValueError(files.BAD_NAME)
    if len(files.stored_names()) >= files.MAX_SCRIPTS:
        raise Refusal(409, files.TOO_MANY, "")
    return name


async def show_script(request: "Request") -> None:
    await request.send(200, "text/plain; charset=utf-8", files.read_source(_name(request, True)))


async def put_script(request: "Request") -> None:
    """The old one runs on, and stays on the flash, until the new one is whole."""
    from firmware.web.body import Body

    name, body = _name(request, False), Body(request, files.MAX_BYTES)
    if not body.length:
        raise ValueError("the script is empty")
    storage.make_folder(storage.FOLDER)
    with open(_DRAFT, "wb") as draft:
        start = b""
        while len(start) < len(_BYTE_ORDER_MARK) and (byte := await body.read(1)):
            start += byte
        draft.write(start.replace(_BYTE_ORDER_MARK, b""))
        while piece := await body.read(_PIECE):
            draft.write(piece)
    storage.make_folder(files.FOLDER)
    os.rename(_DRAFT, files.path_of(name))
    try:
        await request.send_json({"saved": True})  # first, as the script may hang
    finally:
        request.hub.emit("on_script", name)
        request.hub.changed.append("scripts")  # the first one turns their part on


async def delete_script(request: "Request") -> None:
    name = _name(request, True)
    os.remove(files.path_of(name))
    request.hub.emit("on_script", name)
    await request.send_json({"saved": True})
