"""One connection to a broker. Any error ends it for good; the next attempt makes a new one."""

import asyncio
import time

from micropython import const
from umqtt import simple

from firmware.lazy import borrow
from firmware.log import explain
from firmware.mqtt.wire import AwaitsReply, Payload, Wire
from firmware.net.blocking import ready

if False:  # types only
    from collections.abc import Awaitable, Callable
    from typing import Any

_KEEPALIVE_S = const(60)
_PING_AFTER_MS = const(30_000)
_REPLY_S = const(10)
_CONNECT_S = const(20)  # includes a TLS handshake at 80 MHz
_LONGEST_INCOMING = const(256)  # we only listen for short signals; longer messages are skipped

_HUNG_UP = "the broker hung up"

_CONNACK = const(0x20)
_PUBLISH = const(0x30)
_PUBACK = const(0x40)
_SUBACK = const(0x90)
_PINGRESP = const(0xD0)


class Connection:
    def __init__(self, settings: "dict[str, Any]", client_id: str) -> None:
        self._settings = settings
        self._wire = Wire()
        self._client = simple.MQTTClient(
            client_id.encode(),
            "",
            user=settings["mqtt.user"].encode() or None,
            password=settings["mqtt.password"].encode(),
            keepalive=_KEEPALIVE_S,
        )
        self._socket: "Any" = None
        self._tcp: "Any" = None
        self._turn = asyncio.Lock()  # one request and its reply at a time
        self._last_reply = time.ticks_ms()
        self.problem = ""  # why it ended

    async def open(self, will_topic: "str | None" = None) -> bool:
        """The broker will retain `offline` on `will_topic` when the connection ends."""
        try:
            self._socket, self._tcp = await borrow("firmware.mqtt.dial").dial(self._settings)
        except (OSError, ValueError, ImportError) as error:
            return self.close(explain(error))
        if will_topic:
            self._client.set_last_will(will_topic.encode(), b"offline", True, 1)
        return await self._request(_CONNACK, self._connect)

    def _connect(self) -> None:
        simple.socket = self._wire  # type: ignore[attr-defined, assignment]
        self._client.connect()

    async def publish(self, topic: str, payload: "list[bytes] | bytes | str", retain: bool = False) -> bool:
        """True once the broker has acknowledged it (QoS 1). A list is one message in pieces."""
        if not isinstance(payload, list):
            # umqtt would count a str in characters, and send it in bytes.
            payload = [payload.encode() if isinstance(payload, str) else payload]
        return await self._request(_PUBACK, self._client.publish, topic.encode(), Payload(payload), retain, 1)

    async def subscribe(self, topic: str, callback: "Callable[[bytes, bytes], None]") -> bool:
        """One subscription a connection: `callback(topic, payload)` must return at once."""
        self._client.set_callback(callback)
        return await self._request(_SUBACK, self._client.subscribe, topic.encode())

    async def check(self) -> bool:
        """Take what the broker sent unasked, and ping it when due. False once the connection has ended."""
        if time.ticks_diff(time.ticks_ms(), self._last_reply) > _PING_AFTER_MS:
            return await self._request(_PINGRESP, self._client.ping)
        if self._socket and not self._turn.locked():
            async with self._turn:
                try:
                    first = self._socket and self._socket.read(1)
                    if first is not None:
                        await self._within(_REPLY_S, self._receive(first))
                except Exception as error:
                    self.close(explain(error))
        return self._socket is not None

    def close(self, problem: str = "closed") -> bool:
        sock, self._socket = self._socket, None
        self.problem = self.problem or problem
        if sock:
            sock.close()
            self._tcp.close()  # after a failed handshake, TLS has let go of it
        return False

    async def _within(self, seconds: int, work: "Awaitable") -> None:
        """`asyncio.wait_for` would cost 2 KB of heap."""

        async def expire() -> None:
            await asyncio.sleep(seconds)
            self.close("the broker does not answer")

        timer = asyncio.create_task(expire())
        try:
            await work
        finally:
            timer.cancel()

    async def _request(self, reply_type: int, build: "Callable", *args: "Any") -> bool:
        async with self._turn:
            if self._socket is None:
                return False
            try:
                self._client.pid %= 0xFFFF  # umqtt never wraps it
                try:
                    build(*args)
                except AwaitsReply:
                    pass
                await self._within(
                    _CONNECT_S if reply_type == _CONNACK else _REPLY_S, self._reply(reply_type)
                )
            except Exception as error:
                return self.close(explain(error))
            except asyncio.CancelledError:
                self.close()  # half a packet may have left
                raise
            self._last_reply = time.ticks_ms()
            return True

    async def _reply(self, wanted: int) -> None:
        for piece in self._wire.take():
            while self._socket and (piece := piece[self._socket.write(piece) or 0 :]):
                await ready(self._socket, True)
        kind, body = _PUBLISH, b""
        while kind == _PUBLISH:
            kind, body = await self._receive(await self._read(1))
        if kind != wanted:
            raise OSError("not an MQTT reply: is the port right?")
        if kind == _CONNACK and body[1]:
            raise OSError("wrong user or password" if body[1] in (4, 5) else "refused, code %d" % body[1])
        if kind == _PUBACK and int.from_bytes(body, "big") != self._client.pid:
            raise OSError("the broker acknowledged another message")

    async def _receive(self, head: bytes) -> "tuple[int, bytes]":
        """The type and body of the packet that starts with this byte. A message goes to the callback."""
        if not head:
            raise OSError(_HUNG_UP)
        size = 0
        for shift in (0, 7, 14, 21):
            head += await self._read(1)
            size |= (head[-1] & 0x7F) << shift
            if head[-1] < 0x80:
                break
        kind = head[0] & 0xF0
        if size > _LONGEST_INCOMING:
            while size:
                size -= len(await self._read(min(size, _LONGEST_INCOMING)))
            return kind, b""
        body = await self._read(size)
        if kind == _PUBLISH and self._client.cb:
            self._wire.give(head + body)
            self._client.wait_msg()
        return kind, body

    async def _read(self, size: int) -> bytes:
        data = b""
        while len(data) < size:
            if self._socket:
                await ready(self._socket)
            piece = self._socket.read(size - len(data)) if self._socket else b""
            if piece == b"":
                raise OSError(_HUNG_UP)
            data += piece or b""
        return data
