"""What needs no password: the page and its languages, what it must know to sign in, the portal's redirect."""

import os

from micropython import const

from firmware import VERSION
from firmware.part import Refusal

if False:  # types only
    from firmware.web.request import Request

_PIECE = const(512)
_HERE = __file__.rpartition("/")[0]


async def serve(request: "Request") -> None:
    folder = request.path.rpartition("/")[0]
    if request.path == "/":
        # The rest of the content security policy is in the page, where the build fills in its hashes.
        policy = "Content-Security-Policy: frame-ancestors 'none'\r\n"
        await _send_packed(request, "/page.html", "text/html; charset=utf-8", policy)
    elif request.path == "/admin.js":
        await _send_packed(request, request.path, "text/javascript", "")
    elif folder == "/languages" and _exists(request.path + ".gz"):
        await _send_packed(request, request.path, "application/json", "")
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


def _exists(name: str) -> bool:
    try:
        return bool(os.stat(_HERE + name))
    except OSError:
        return False


async def _send_packed(request: "Request", name: str, kind: str, extra: str) -> None:
    path = _HERE + name + ".gz"
    size = os.stat(path)[6]
    with open(path, "rb") as file:
        pieces = (file.read(_PIECE) for _ in range(0, size, _PIECE))
        await request.send(200, kind, pieces, "Content-Encoding: gzip\r\n" + extra, size)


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
