"""One HTTP connection, which carries one request. Every read and write is bounded in size and time."""

import asyncio
import json
import time

from micropython import const

from firmware.part import Refusal
from firmware.runtime.memory.heaps import is_lack_of_memory
from firmware.runtime.memory.network import room_for_packet
from firmware.runtime.waiting import ready

if False:  # types only
    from collections.abc import Iterable, Iterator
    from typing import Any

    from firmware.hub import Hub

_PIECE = const(512)
_LONGEST_LINE = const(2048)
_LONGEST_HEAD = const(4096)
_JSON_PIECE = const(300)
_RECONSIDER_MS = const(200)  # whether another client has come to wait
_DRAIN_MS = const(40)
_GIVE_WAY_MS = const(600)
# How long a client may take, and how long while another one is waiting.
_HEAD_MS = const(4000)
_CROWDED_HEAD_MS = const(400)
_WRITE_MS = const(20_000)
_CROWDED_WRITE_MS = const(3000)
_CLOSE_MS = const(400)
_LINGER_MS = const(2000)
_LINGER_QUIET_MS = const(50)

_KEPT = (
    "host",
    "origin",
    "referer",
    "sec-fetch-site",
    "authorization",
    "content-length",
    "transfer-encoding",
    "expect",
)


class Request:
    crowded = False  # another client is waiting
    is_call = False  # an admin call, which has been let through

    def __init__(self, hub: "Hub", sock: "Any", peer: str) -> None:
        self.hub = hub
        self.socket = sock
        self.peer = peer
        self.method = self.path = self.query = ""
        self.headers: "dict[str, str]" = {}
        self.unread = b""  # received, and not yet used
        self.answered = False
        self.since: "Any" = time.ticks_ms()  # when the client's time began to run
        self._writing_ms = 0  # without the time that it takes to make the answer
        self._chunked = self._ends_at_close = False

    async def _wait(self, limit_ms: int, crowded_ms: int, to_write: bool = False) -> None:
        left = (crowded_ms if self.crowded else limit_ms) - time.ticks_diff(time.ticks_ms(), self.since)
        if left <= 0:
            raise Refusal(408, "too slow", "")
        await ready(self.socket, min(left, _RECONSIDER_MS), to_write)

    async def receive(self, size: int, limit_ms: int, crowded_ms: int) -> bytes:
        while (data := self.socket.read(size)) is None:
            await self._wait(limit_ms, crowded_ms)
        if not data:
            raise EOFError
        return data

    async def read_head(self) -> None:
        size = start = 0
        while True:
            end = self.unread.find(b"\n", start) + 1
            length = (end or len(self.unread)) - start
            if length > _LONGEST_LINE or size + length > _LONGEST_HEAD:
                raise Refusal(431, "the request's head is too long", "")
            if not end:
                self.unread = self.unread[start:] + await self.receive(_PIECE, _HEAD_MS, _CROWDED_HEAD_MS)
                start = 0
                continue
            line = self.unread[start:end].rstrip()
            size, start = size + length, end
            if not self.method:
                self._take_request_line(line.decode().split(" "))
            elif line:
                self._take_header(*line.partition(b":"))
            else:
                self.unread = self.unread[start:]
                return

    def _take_request_line(self, words: "list[str]") -> None:
        if len(words) != 3 or not words[0] or not words[2].startswith("HTTP/1."):
            raise ValueError("not HTTP")
        self.method = words[0]
        self.path, _, self.query = words[1].partition("?")
        self._chunked = words[2] != "HTTP/1.0"

    def _take_header(self, name: bytes, colon: bytes, value: bytes) -> None:
        name = name.lower()
        if not colon or b" " in name or name.decode() in self.headers:
            raise ValueError("a header is malformed or repeated")
        if name.decode() in _KEPT:
            self.headers[name.decode()] = value.strip().decode()

    def arguments(self) -> "dict[str, str]":
        return {pair.partition("=")[0]: pair.partition("=")[2] for pair in self.query.split("&")}

    async def give_way(self) -> None:
        """To the live reading. A long transfer would slow it down, until readings pile up in memory."""
        for _ in range(_GIVE_WAY_MS // _DRAIN_MS):
            if not self.hub.ask("readings_waiting"):
                return
            await asyncio.sleep_ms(_DRAIN_MS)

    async def write(self, data: bytes) -> None:
        if self.is_call:
            await self.give_way()
        await self.hub.power.pace(len(data), True)
        self.since = time.ticks_add(time.ticks_ms(), -self._writing_ms)
        while data:
            await room_for_packet()
            try:
                data = data[self.socket.write(data) or 0 :]
            except OSError as error:
                if not is_lack_of_memory(error):
                    raise
                await asyncio.sleep_ms(_DRAIN_MS)
            if data:
                await self._wait(_WRITE_MS, _WRITE_MS if self.is_call else _CROWDED_WRITE_MS, True)
        if not self.is_call:  # a backup is long, so the owner may be slow, though not silent
            self._writing_ms = time.ticks_diff(time.ticks_ms(), self.since)

    async def send(
        self, status: int, kind: str, pieces: "Iterable[bytes | str]", extra: str = "", length: int = 0
    ) -> None:
        """Answer. The head waits for the first pieces, so that what makes them can still refuse."""
        body = b""
        for piece in pieces:
            if len(body) >= _PIECE // 2:
                await self._flush(status, kind, extra, length or None, body)
                body = b""
            body += piece.encode() if isinstance(piece, str) else piece
            await asyncio.sleep_ms(0)
        await self._flush(status, kind, extra, length or len(body), body)
        if self._chunked:
            await self.write(b"0\r\n\r\n")

    async def send_json(self, value: dict, status: int = 200, extra: str = "") -> None:
        await self.send(status, "application/json", _as_json(value.items()), extra)

    async def send_members(self, members: "Iterable[tuple[str, Any]]") -> None:
        await self.send(200, "application/json", _as_json(members))

    async def break_off(self) -> None:
        """After a failure in mid-answer. A missing last chunk or a short length tells most clients."""
        if self._ends_at_close:
            await self.write(b"\r\nERROR: this answer is incomplete\r\n")

    async def _flush(self, status: int, kind: str, extra: str, length: "int | None", body: bytes) -> None:
        if not self.answered:
            self.answered = True
            if length is not None:
                extra += "Content-Length: %d\r\n" % length
            elif self._chunked:  # so that a client can tell when an answer broke off
                extra += "Transfer-Encoding: chunked\r\n"
            self._ends_at_close = length is None and not self._chunked and self.method != "HEAD"
            self._chunked = self._chunked and length is None and self.method != "HEAD"
            head = (
                "HTTP/1.1 %d %s\r\nContent-Type: %s\r\n%sConnection: close\r\nCache-Control: no-store\r\n"
                "X-Content-Type-Options: nosniff\r\nCross-Origin-Resource-Policy: same-origin\r\n\r\n"
            ) % (status, "OK" if status < 300 else "Refused", kind, extra)
            await self.write(head.encode())
        if body and self.method != "HEAD":
            await self.write(b"".join((b"%x\r\n" % len(body), body, b"\r\n")) if self._chunked else body)

    async def await_close(self) -> None:
        """Whoever closes first keeps the connection's state for two minutes, which adds up to 3 KB."""
        if not self._ends_at_close:
            self.since = time.ticks_ms()
            await self.receive(1, _CLOSE_MS, _CLOSE_MS)

    async def linger(self) -> None:
        """Discard what a refused client still sends: closing on it would reset, and wipe out the answer."""
        began = time.ticks_ms()
        while time.ticks_diff(time.ticks_ms(), began) < (_CROWDED_HEAD_MS if self.crowded else _LINGER_MS):
            self.since = time.ticks_ms()
            await self.receive(_PIECE, _LINGER_QUIET_MS, _LINGER_QUIET_MS)
            await asyncio.sleep_ms(0)


def _as_json(members: "Iterable[tuple[str, Any]]") -> "Iterator[str]":
    text, comma = "{", ""
    for key, value in members:
        text += "%s%s:%s" % (comma, json.dumps(key), json.dumps(value))
        comma = ","
        if len(text) > _JSON_PIECE:
            yield text
            text = ""
    yield text + "}"
