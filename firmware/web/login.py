"""Checks HTTP Basic credentials against the admin password, and slows down whoever guesses.

The hash is slow, so the server remembers a digest of each credential that passed. The digest includes the
client's address: otherwise anyone could test guesses against it at full speed.
"""

import asyncio
import binascii
from hashlib import sha256

from micropython import const

from firmware.part import Refusal
from firmware.runtime.memory.garbage import all_garbage

if False:  # types only
    from firmware.web.request import Request

_REMEMBERED = const(4)
_FREE_GUESSES = const(3)
_LONGEST_PAUSE_S = const(60)
_FORGIVEN_AFTER_S = const(600)
_ADDRESSES = const(4)  # with a count of their own; all further ones share one
_SHARED_ADDRESS_MS = const(300)
_CHALLENGE = 'WWW-Authenticate: Basic realm="p1dongle", charset="UTF-8"\r\n'

_verified: "list[bytes]" = []  # digests of who knew the password
_guesses: "dict[str, list[int]]" = {}  # by address: how many were wrong, and the uptime at the last


async def check_password(request: "Request") -> None:
    """Returns only if the request holds it."""
    proof = request.peer + request.hub.settings["admin.password"] + request.headers.get("authorization", "")
    digest = sha256(proof.encode()).digest()
    if request.peer in _guesses or digest not in _verified:
        await _verify(request, digest)


async def _verify(request: "Request", digest: bytes) -> None:
    from firmware.settings.password import matches

    hub = request.hub
    stored = hub.settings["admin.password"]
    if not stored:
        raise Refusal(403, "set admin.password first", "")
    password = _password(request.headers.get("authorization", ""))
    if _guesses.get(request.peer, (0,))[0] > _FREE_GUESSES:
        # A guesser may share the owner's address, and so be able to match a remembered digest.
        await asyncio.sleep_ms(_SHARED_ADDRESS_MS)
    now = hub.uptime
    for address in list(_guesses):
        if now - _guesses[address][1] > _FORGIVEN_AFTER_S:
            del _guesses[address]
    if digest in _verified:
        return
    address = request.peer if request.peer in _guesses or len(_guesses) < _ADDRESSES else ""
    count, last = _guesses.get(address, (0, 0))
    if count > _FREE_GUESSES:
        pause = last + min(1 << min(count - _FREE_GUESSES, 8), _LONGEST_PAUSE_S) - now
        if pause > 0:
            raise Refusal(429, "too many wrong passwords: wait %d s" % pause, "Retry-After: %d\r\n" % pause)
    if not all_garbage(matches, password, stored):
        _guesses[address] = [count + 1, now]
        raise Refusal(401, "wrong password", _CHALLENGE)
    _guesses.pop(address, None)
    _verified[:] = [digest] + _verified[: _REMEMBERED - 1]


def _password(header: str) -> str:
    """Any user name will do."""
    scheme, _, token = header.partition(" ")
    try:
        if scheme.lower() == "basic":
            secret = binascii.a2b_base64(token).partition(b":")[2]
            try:
                return secret.decode()
            except UnicodeError:  # some clients send Latin-1
                return "".join(chr(byte) for byte in secret)
    except ValueError:
        pass
    raise Refusal(401, "this needs the admin password", _CHALLENGE)
