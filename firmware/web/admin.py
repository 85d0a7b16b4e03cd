"""Finds the admin call for a request, and lets one at a time through with the password.

This leaves the heap before the call begins, since the calls are what needs most of it.
"""

import asyncio

from micropython import const

from firmware.runtime.room import room, turn
from firmware.web.access import check_password
from firmware.web.refusal import Refusal

if False:  # types only
    from firmware.web.request import Request

_POLL_MS = const(50)
_WAIT_MS = const(5000)

# Method, path, and the module and function that answer it.
_CALLS = (
    ("GET", "/api/settings", "firmware.web.settings_api", "show"),
    ("PUT", "/api/settings", "firmware.web.settings_api", "change"),
    ("GET", "/api/form", "firmware.web.settings_api", "form"),
    ("GET", "/api/networks", "firmware.web.setup_api", "networks"),
    ("GET", "/api/wifi", "firmware.web.setup_api", "progress"),
    ("POST", "/api/wifi", "firmware.web.setup_api", "join"),
    ("POST", "/api/broker", "firmware.web.setup_api", "test_broker"),
    ("PUT", "/api/prices", "firmware.web.prices_api", "put_prices"),
    ("PUT", "/api/contracts", "firmware.web.prices_api", "put_contract"),
    ("DELETE", "/api/contracts", "firmware.web.prices_api", "delete_contract"),
    ("POST", "/api/accept", "firmware.web.system_api", "accept"),
    ("POST", "/api/update", "firmware.web.system_api", "update"),
    ("POST", "/api/restart", "firmware.web.system_api", "restart"),
)


async def admit(request: "Request") -> "tuple[str, str]":
    """The module and the function that answer it. Returns while `turn` is free."""
    module, function = _find(request)
    hub = request.hub
    password = hub.settings["admin.password"]
    if password or function != "change":  # which sets the first password
        await check_password(request)
    room.queued += 1
    try:
        for _ in range(_WAIT_MS // _POLL_MS):
            if not turn.locked():
                break
            await asyncio.sleep_ms(_POLL_MS)
    finally:
        room.queued -= 1
    if turn.locked() or hub.settings["admin.password"] != password:
        raise Refusal(503, "busy with another change", "Retry-After: 5\r\n")
    return module, function


def _find(request: "Request") -> "tuple[str, str]":
    readable = any(job.part and request.path in job.part.routes for job in request.hub.jobs)
    allowed = ["GET", "HEAD"] if readable else []
    for method, path, module, function in _CALLS:
        if path == request.path:
            if method == request.method:
                return module, function
            allowed.append(method)
    if allowed:
        raise Refusal(405, "use " + " or ".join(allowed), "Allow: %s\r\n" % ", ".join(allowed))
    raise Refusal(404, "no such call, or its feature is off", "")
