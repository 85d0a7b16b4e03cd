"""The body of a request: in pieces, or as a flat JSON object."""

import asyncio
import json
import time

from micropython import const

from firmware.part import Refusal

if False:  # types only
    from typing import Any

    from firmware.web.request import Request

_PIECE = const(1024)
_LONGEST_JSON = const(6144)  # every setting, with a certificate
_MAX_MEMBERS = const(128)
_JSON_MS = const(4000)
_CROWDED_JSON_MS = const(1000)
_IDLE_MS = const(15_000)


class Body:
    def __init__(self, request: "Request", longest: int) -> None:
        declared = request.headers.get("content-length", "0")
        if "transfer-encoding" in request.headers:
            raise Refusal(411, "send a Content-Length", "")
        if not declared.isdigit():
            raise ValueError("Content-Length is not a number")
        if len(declared) > 9 or int(declared) > longest:
            raise Refusal(413, "the body may be at most %d bytes" % longest, "")
        self.length = self._left = int(declared)
        self._request = request

    async def _take(self, size: int, limit_ms: int, crowded_ms: int) -> bytes:
        request, size = self._request, min(size, self._left)
        if not size:
            return b""
        if request.headers.pop("expect", "").lower() == "100-continue":
            await request.write(b"HTTP/1.1 100 Continue\r\n\r\n")
        data, request.unread = request.unread[:size], request.unread[size:]
        data = data or await request.receive(min(size, _PIECE), limit_ms, crowded_ms)
        self._left -= len(data)
        await asyncio.sleep_ms(0)  # a fast sender must not keep the meter waiting
        return data

    async def read(self, size: int) -> bytes:
        """Up to `size` further bytes, and none at the end. The client may be slow, but not silent."""
        await self._request.give_way()
        self._request.since = time.ticks_ms()
        return await self._take(size, _IDLE_MS, _IDLE_MS)

    async def whole(self) -> bytes:
        self._request.since = time.ticks_ms()
        data = b""
        while piece := await self._take(_PIECE, _JSON_MS, _CROWDED_JSON_MS):
            data += piece
        return data


async def read_object(request: "Request") -> "dict[str, Any]":
    """No body counts as an empty object."""
    text = await Body(request, _LONGEST_JSON).whole() or b"{}"
    # Parsed, a few kilobytes of brackets or members would be many times that size.
    if text.count(b"[") + text.count(b"{") + text.count(b'"') // 4 > _MAX_MEMBERS:
        raise ValueError("the body has too many members")
    try:
        members = json.loads(text)
    except (ValueError, MemoryError):
        members = None
    if not isinstance(members, dict) or not all(isinstance(key, str) for key in members):
        raise ValueError("the body must be a JSON object")
    return {_mend(key): _mend(value) for key, value in members.items()}


def _mend(value: "Any") -> "Any":
    from firmware.settings.escapes import join_halves

    if not isinstance(value, str) or b"\xed" not in value.encode():
        return value
    return join_halves(value)
