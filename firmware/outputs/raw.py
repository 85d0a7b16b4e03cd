"""Passes each valid message on over TCP, as the meter sent it."""

from micropython import const

from firmware.outputs.listener import Listener, receive

if False:  # types only
    from typing import Any

    from meterport.reading import Reading

_CHUNK = const(64)


class RawTcp(Listener):
    setting = "raw.port"

    async def attend(self, client: "Any") -> None:
        """Reads only to notice that the client has left."""
        while True:
            await receive(client, _CHUNK)

    def on_reading(self, reading: "Reading") -> None:
        if not self.clients:
            return
        message = reading.raw
        for client in self.clients[:]:
            # The socket's own buffer is the only queue: a client that lets it fill is too slow.
            try:
                if client.write(message) == len(message):
                    continue
            except OSError:
                pass
            self.drop(client)
