"""The web server: takes up to three clients at once, each in a turn of its own. `routing.py` answers them."""

import asyncio
import socket

from micropython import const

from firmware.part import Part
from firmware.runtime.waiting import arrival

if False:  # types only
    from typing import Any

    from firmware.hub import Hub
    from firmware.web.request import Request

_PORT = const(80)
_MAX_CLIENTS = const(3)  # of the ten sockets that an ESP32 has
_BACKLOG = const(3)  # further clients try again
_PAUSE_MS = const(50)


class Server(Part):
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
                await self._await_a_turn()
                try:
                    self._admit(listener)
                except OSError:  # it has left again, or no socket is free
                    await asyncio.sleep_ms(_PAUSE_MS)
        finally:
            listener.close()

    async def _await_a_turn(self) -> None:
        self._set_crowded(True)
        while len(self._requests) >= _MAX_CLIENTS:
            await self.sleep()
        await self.hub.queue.acquire()
        self._set_crowded(False)

    def _set_crowded(self, crowded: bool) -> None:
        for request in self._requests:
            request.crowded = crowded

    def _admit(self, listener: "Any") -> None:
        """The new client's task takes over the turn."""
        from firmware.web.request import Request

        try:
            sock, address = listener.accept()
            request = Request(self.hub, sock, address[0])
            asyncio.create_task(self._attend(request))
        except Exception:
            self.hub.queue.release()
            raise
        self._requests.append(request)

    async def _attend(self, request: "Request") -> None:
        from firmware.web.routing import answer

        try:
            request.socket.setblocking(False)
            await answer(request, self._requests)
        except Exception:
            pass  # the client has left or stalled, or not even a refusal could be made
        finally:
            self.hub.queue.release()
            request.socket.close()
            self._requests.remove(request)
            self.wake()
