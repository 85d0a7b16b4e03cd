"""The web server: shares three places among its clients. `routing.py` answers them."""

import asyncio
import socket

from micropython import const

from firmware.part import Part
from firmware.runtime.lazy import borrow
from firmware.runtime.memory import system_free
from firmware.runtime.room import room
from firmware.runtime.waiting import arrival

if False:  # types only
    from typing import Any

    from firmware.hub import Hub
    from firmware.web.request import Request

_PORT = const(80)
_PLACES = const(3)  # of the ten sockets that an ESP32 has
_SYSTEM_ROOM = const(24_000)  # for a second client: the system's reserve, and a full window of packets
_BACKLOG = const(3)  # each client that waits holds 2 KB of the system's heap. Further ones try again.
_PAUSE_MS = const(50)
_IDLE_S = const(6)  # after which the code for requests is let go
_JOB_PATIENCE_S = const(8)
_LOOK_MS = const(100)


class Server(Part):
    _routing: "Any" = None
    _used_at = 0

    def __init__(self, hub: "Hub") -> None:
        super().__init__(hub)
        self._requests: "list[Request]" = []

    async def run(self) -> None:
        listener = socket.socket()
        try:
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            listener.bind(("0.0.0.0", _PORT))
            listener.listen(_BACKLOG)
            listener.setblocking(False)
            while True:
                await arrival(listener)
                await self._await_a_place()
                try:
                    sock, address = listener.accept()
                except OSError:  # it has left again, or no socket is free
                    await asyncio.sleep_ms(_PAUSE_MS)
                    continue
                self._admit(sock, address[0])
        finally:
            listener.close()

    def _admit(self, sock: "Any", peer: str) -> None:
        try:
            if not self._routing:
                self._routing = borrow("firmware.web.routing")
                asyncio.create_task(self._forget_routing())
            request = self._routing.requests.Request(self.hub, sock, peer)
            asyncio.create_task(self._attend(request))
            self._requests.append(request)
            room.clients = len(self._requests)
        except MemoryError:
            sock.close()
            raise

    def _has_a_place(self, waited: int) -> bool:
        """A first client is served in the end, or nobody could undo the settings that left no room."""
        taken, free = len(self._requests), room.places - bool(room.jobs)
        if not taken:
            return free > 0 or waited > _JOB_PATIENCE_S
        return taken < min(_PLACES, free) and system_free() >= _SYSTEM_ROOM

    async def _await_a_place(self) -> None:
        began = self.hub.uptime
        room.queued += 1
        try:
            while not self._has_a_place(self.hub.uptime - began):
                self._set_crowded(True)
                await self.sleep(_LOOK_MS)
        finally:
            room.queued -= 1
        self._set_crowded(False)

    def _set_crowded(self, crowded: bool) -> None:
        for request in self._requests:
            request.crowded = crowded

    async def _attend(self, request: "Request") -> None:
        try:
            request.socket.setblocking(False)
            await self._routing.answer(request)
        except Exception:
            pass  # the client has left or stalled, or not even a refusal fits in memory
        finally:
            self._requests.remove(request)
            self._used_at, room.clients = self.hub.uptime, len(self._requests) or 1
            self.wake()
            request.socket.close()

    async def _forget_routing(self) -> None:
        """Sooner, if a job needs the room."""
        while self._requests or self.hub.uptime - self._used_at < _IDLE_S and room.places > bool(room.jobs):
            await asyncio.sleep_ms(2 * _LOOK_MS)
        self._routing, room.clients = None, 0
