"""What needs no password: the page and its languages, what it must know to sign in, the portal's redirect.

The build packs the page, its admin script and its languages into web.bin, since files and folders take whole
blocks of flash. It opens with a line for each: its path, then the start and the size of each part of its gzip
stream. An empty line follows, and starts count from there. The languages share their first part.
"""

from micropython import const

from firmware import SLOT, VERSION
from firmware.part import Refusal

if False:  # types only
    from collections.abc import Iterator
    from typing import BinaryIO

    from firmware.web.request import Request

_PIECE = const(512)


async def serve(request: "Request") -> None:
    if request.path == "/":
        # The rest of the content security policy is in the page, where the build fills in its hashes.
        policy = "Content-Security-Policy: frame-ancestors 'none'\r\n"
        await _send_packed(request, "text/html; charset=utf-8", policy)
    elif request.path == "/admin.js":
        await _send_packed(request, "text/javascript", "")
    elif request.path.rpartition("/")[0] == "/languages":
        await _send_packed(request, "application/json", "")
    elif request.path == "/api/access":
        await _access(request)
    else:
        await _turn_away(request, 404, "no such page")


async def refuse_host(request: "Request") -> None:
    advice = "unknown host name: open the dongle by its IP address, and enter this name as admin.hostname"
    await _turn_away(request, 403, advice)


async def _turn_away(request: "Request", status: int, sentence: str) -> None:
    """While the portal is open, whatever is not ours leads to it. That is what makes a phone show it."""
    portal = request.hub.ask("open_portal")
    if not (portal and request.method in ("GET", "HEAD")):
        raise Refusal(status, sentence, "")
    if request.path == "/wpad.dat":  # or Windows would take the page for a proxy script
        raise Refusal(404, "no proxy", "")
    address = "http://%s/" % portal.address
    link = '<a href="%s">Set up p1dongle</a>' % address
    await request.send(302, "text/html", (link,), "Location: %s\r\n" % address)


async def _send_packed(request: "Request", kind: str, extra: str) -> None:
    with open(SLOT + "/firmware/web.bin", "rb") as file:
        if parts := _find_parts(file, request.path):
            size = sum(size for _, size in parts)
            await request.send(200, kind, _pieces(file, parts), "Content-Encoding: gzip\r\n" + extra, size)
        else:
            await _turn_away(request, 404, "no such page")


def _find_parts(file: "BinaryIO", path: str) -> "list[tuple[int, int]]":
    """Where each starts in the file, and its size."""
    found = []
    while words := file.readline().decode().split():
        if words[0] == path:
            found = words
    return [(file.tell() + int(found[at]), int(found[at + 1])) for at in range(1, len(found), 2)]


def _pieces(file: "BinaryIO", parts: "list[tuple[int, int]]") -> "Iterator[bytes]":
    for start, size in parts:
        file.seek(start)
        for left in range(size, 0, -_PIECE):
            yield file.read(min(left, _PIECE))


async def _access(request: "Request") -> None:
    """What the page must know before it can ask for a password."""
    hub = request.hub
    access = {
        "name": hub.name,
        "version": VERSION,
        "password_set": bool(hub.settings["admin.password"]),
        "guarded": hub.settings["admin.guard_readings"],
        "portal": bool(hub.ask("open_portal")),
        "online": bool(hub.links),
        "routes": [path for job in hub.jobs if job.part for path in job.part.routes],
    }
    await request.send_json(access)
