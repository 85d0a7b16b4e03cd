"""A script's HTTP request. It is HTTP/1.0, so that the answer comes in one piece, without chunks."""

import time
from collections import namedtuple

from micropython import const

from firmware.runtime.log import explain
from firmware.runtime.memory.network import room_for_packet
from firmware.runtime.waiting import ready

if False:  # types only
    from collections.abc import Awaitable
    from typing import Any

    from firmware.hub import Hub

Response = namedtuple("Response", ("status", "body"))
BUSY = Response(0, b"earlier requests are still waiting")

_PATIENCE_MS = const(10_000)
_LONGEST_REQUEST = const(4000)
_LONGEST_LINE = const(1500)
_LONGEST_BODY = const(2000)  # of an answer; the rest is dropped
_PIECE = const(512)
_CONNECTION_BYTES = const(2000)  # what making one counts as, against the meter's supply


def prepare_request(hub: "Hub", method: str, url: str, body: "Any", headers: dict) -> "Awaitable[Response]":
    """Raises at once, so that the error has the script's line. The URL may be a secret, and is not in it."""
    from firmware.scripts.plain import as_bytes

    scheme, _, rest = url.partition("://")
    authority = rest.partition("/")[0].partition("?")[0]
    host, _, port = authority.partition(":")
    if scheme.lower() != "http" or not host or "@" in authority or port and not port.isdigit():
        raise ValueError("a URL is http://HOST[:PORT]/PATH; the dongle has no memory for https")
    target = rest[len(authority) :].partition("#")[0]
    target = "".join(chr(byte) if 32 < byte < 127 else "%%%02X" % byte for byte in target.encode())
    data = as_bytes(body)
    lines = ["%s %s%s HTTP/1.0" % (method.upper(), "" if target.startswith("/") else "/", target)]
    lines += ["Host: " + authority, "Content-Length: %d" % len(data)]
    if isinstance(body, (dict, list)) and "content-type" not in [name.lower() for name in headers]:
        lines.append("Content-Type: application/json")
    lines += ["%s: %s" % header for header in headers.items()]
    if any("\r" in line or "\n" in line for line in lines):
        raise ValueError("a header may not hold a line break")
    message = "\r\n".join(lines).encode() + b"\r\n\r\n" + data
    if len(message) > _LONGEST_REQUEST:
        raise ValueError("a request may be at most %d bytes" % _LONGEST_REQUEST)
    return _ask(hub, host, int(port or "80"), message)


async def _ask(hub: "Hub", host: str, port: int, message: bytes) -> Response:
    """A network that fails is an answer with status 0: it would stop a script that forgot to catch it."""
    from firmware.net.dial import dial

    await hub.power.pace(len(message) + _CONNECTION_BYTES)
    if not hub.links:
        return Response(0, b"no network")
    try:
        exchange = _Exchange((await dial(host, port, ""))[0])
        try:
            await exchange.write(message)
            return await exchange.read_answer()
        finally:
            exchange.socket.close()
    except OSError as error:
        return Response(0, explain(error).encode())


class _Exchange:
    _unread = b""

    def __init__(self, sock: "Any") -> None:
        self.socket = sock
        self._deadline: "Any" = time.ticks_add(time.ticks_ms(), _PATIENCE_MS)

    async def _wait(self, to_write: bool) -> None:
        left = time.ticks_diff(self._deadline, time.ticks_ms())
        if left <= 0:
            raise OSError("no answer in time")
        await ready(self.socket, left, to_write)

    async def write(self, data: bytes) -> None:
        while data:
            await self._wait(True)
            await room_for_packet()
            data = data[self.socket.write(data) or 0 :]

    async def _receive(self) -> bool:
        """False at the end of the answer."""
        await self._wait(False)
        piece = self.socket.read(_PIECE)
        self._unread += piece or b""
        return piece != b""

    async def _line(self) -> bytes:
        while b"\n" not in self._unread:
            self._unread = self._unread[:_LONGEST_LINE]  # no header that matters here is longer
            if not await self._receive():
                raise OSError("the answer broke off")
        line, _, self._unread = self._unread.partition(b"\n")
        return line.strip().lower()

    async def read_answer(self) -> Response:
        words = (await self._line()).split()
        if len(words) < 2 or not words[0].startswith(b"http/") or not words[1].isdigit():
            raise OSError("the answer is not HTTP")
        status = int(words[1])
        length = 0 if status in (204, 304) else None
        while line := await self._line():
            name, _, value = line.partition(b":")
            if name == b"content-length" and value.strip().isdigit():
                length = int(value)
        wanted = _LONGEST_BODY if length is None else min(length, _LONGEST_BODY)
        while len(self._unread) < wanted:
            if not await self._receive():
                if length is not None:
                    raise OSError("the answer broke off")
                break
        return Response(status, self._unread[:wanted])
