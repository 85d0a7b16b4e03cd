"""Who has shown the admin password. The slow check is in `login.py`, which is borrowed for it."""

from hashlib import sha256

from firmware.runtime.lazy import borrow

if False:  # types only
    from firmware.web.request import Request

_verified: "list[bytes]" = []  # digests of who knew the password
_guesses: "dict[str, list[int]]" = {}  # by address: how many were wrong, and the uptime at the last


async def check_password(request: "Request") -> None:
    """Returns only if the request holds it."""
    proof = request.peer + request.hub.settings["admin.password"] + request.headers.get("authorization", "")
    digest = sha256(proof.encode()).digest()
    if request.peer in _guesses or digest not in _verified:
        await borrow("firmware.web.login").check(request, digest, _verified, _guesses)
