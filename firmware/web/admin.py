"""Finds the admin call for a request, and lets one at a time through with the password."""

import asyncio

from micropython import const

from firmware.part import Refusal
from firmware.web.login import check_password

if False:  # types only
    from collections.abc import Awaitable, Callable

    from firmware.web.request import Request

    Call = Callable[[], Awaitable[None]]

_POLL_MS = const(50)
_WAIT_MS = const(5000)


def _calls(request: "Request") -> "dict[str, Call]":
    """Those of the request's path, by method."""
    from firmware.web import (
        backup_api,
        guard_api,
        prices_api,
        scripts_api,
        settings_api,
        setup_api,
        system_api,
    )

    if request.path.startswith("/api/scripts/"):
        return {
            "GET": lambda: scripts_api.show_script(request),
            "PUT": lambda: scripts_api.put_script(request),
            "DELETE": lambda: scripts_api.delete_script(request),
        }
    calls: "dict[str, dict[str, Call]]" = {
        "/api/settings": {
            "GET": lambda: settings_api.show(request),
            "PUT": lambda: settings_api.change(request),
        },
        "/api/form": {"GET": lambda: settings_api.form(request)},
        "/api/networks": {"GET": lambda: setup_api.networks(request)},
        "/api/wifi": {"GET": lambda: setup_api.progress(request), "POST": lambda: setup_api.join(request)},
        "/api/broker": {"POST": lambda: setup_api.test_broker(request)},
        "/api/prices": {"PUT": lambda: prices_api.put_prices(request)},
        "/api/contracts": {
            "PUT": lambda: prices_api.put_contract(request),
            "DELETE": lambda: prices_api.delete_contract(request),
        },
        "/api/accept": {"POST": lambda: guard_api.accept(request)},
        "/api/update": {"POST": lambda: system_api.update(request)},
        "/api/backup": {"GET": lambda: backup_api.backup(request)},
        "/api/restore": {"POST": lambda: backup_api.restore(request)},
        "/api/journal": {
            "GET": lambda: system_api.journal(request),
            "DELETE": lambda: system_api.journal(request),
        },
        "/api/restart": {"POST": lambda: system_api.restart(request)},
    }
    return calls.get(request.path, {})


async def admit(request: "Request", others: "list[Request]") -> "Awaitable[None]":
    """Returns the call, yet to be awaited, once none of the server's other requests is one."""
    calls, hub = _calls(request), request.hub
    if request.method not in calls:
        raise _refusal(request, sorted(calls))
    password = hub.settings["admin.password"]
    may_set_password = request.path == "/api/settings" and request.method == "PUT"
    if password or not may_set_password:
        await check_password(request)
    for _ in range(_WAIT_MS // _POLL_MS):
        if not _has_a_call(others):
            break
        await asyncio.sleep_ms(_POLL_MS)
    if _has_a_call(others) or hub.settings["admin.password"] != password:
        raise Refusal(503, "busy with another change", "Retry-After: 5\r\n")
    request.is_call = True
    return calls[request.method]()


def _has_a_call(requests: "list[Request]") -> bool:
    return any(request.is_call for request in requests)


def _refusal(request: "Request", allowed: "list[str]") -> Refusal:
    if any(job.part and request.path in job.part.routes for job in request.hub.jobs):
        allowed = ["GET", "HEAD"] + allowed
    if allowed:
        return Refusal(405, "use " + " or ".join(allowed), "Allow: %s\r\n" % ", ".join(allowed))
    return Refusal(404, "no such call, or its feature is off", "")
