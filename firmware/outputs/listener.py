"""A TCP port with a few clients, within the outputs' share of an ESP32's ten sockets."""

import asyncio
import socket

from micropython import const

from firmware.part import Part
from firmware.runtime.waiting import arrival

if False:  # types only
    from typing import Any

    from firmware.hub import Hub

_SOCKETS = const(6)  # for all outputs' ports and clients; the rest is for MQTT, the time and the web
_MAX_CLIENTS = const(3)  # of one port
_PAUSE_MS = const(100)

_tasks: "dict[Any, asyncio.Task]" = {}  # by socket, for the clients of every port


async def receive(client: "Any", size: int) -> bytes:
    """Exactly that many bytes, or EOFError."""
    data = b""
    while len(data) < size:
        await arrival(client)
        piece = client.read(size - len(data))
        if piece == b"":
            raise EOFError
        data += piece or b""
    return data


class Listener(Part):
    """A subclass names the `setting` that holds its port, and serves one client in `attend`."""

    setting = ""

    def __init__(self, hub: "Hub") -> None:
        super().__init__(hub)
        self.clients: "list[Any]" = []  # sockets; the first is the first to make way
        self.dropped = 0

    async def attend(self, client: "Any") -> None:
        raise NotImplementedError

    async def run(self) -> None:
        port = socket.socket()
        try:
            port.setblocking(False)
            port.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            port.bind(("0.0.0.0", self.settings[self.setting]))
            port.listen(_MAX_CLIENTS)
            while True:
                await arrival(port)
                try:
                    self._admit(port.accept()[0])
                except OSError:
                    self._free_a_socket()  # an old client may be dead, and the new one will try again
                    await asyncio.sleep_ms(_PAUSE_MS)
        finally:
            while self.clients:
                self._close(self.clients[0])
            port.close()

    def on_network(self, _: None) -> None:
        if self.settings["mqtt.host"] and not self.hub.broker:  # each failed attempt ends here too
            self._free_a_socket()

    def _admit(self, client: "Any") -> None:
        client.setblocking(False)
        room = _SOCKETS - sum(1 for name in ("raw", "modbus", "shelly") if self.settings[name + ".port"])
        # One socket is always left for the other port. A dead peer cannot be told from a quiet one,
        # so the newcomer wins.
        if self.clients and (len(self.clients) >= min(_MAX_CLIENTS, room - 1) or len(_tasks) >= room):
            self.drop(self.clients[0])
        _tasks[client] = asyncio.create_task(self._attend(client))
        self.clients.append(client)

    def _free_a_socket(self) -> None:
        """Drop a client if the system has no socket left."""
        if self.clients:
            try:
                socket.socket().close()
            except OSError:
                self.drop(self.clients[0])

    async def _attend(self, client: "Any") -> None:
        try:
            await self.attend(client)
        except (OSError, EOFError):
            pass  # it left
        finally:
            self._close(client)

    def drop(self, client: "Any") -> None:
        self.dropped += 1
        self._close(client)

    def _close(self, client: "Any") -> None:
        task = _tasks.pop(client, None)
        if task:
            if task is not asyncio.current_task():
                task.cancel()  # takes the socket out of the poller, which must precede its closing
            self.clients.remove(client)
            client.close()

    def status(self) -> dict:
        return {"clients": len(self.clients), "dropped": self.dropped}
