"""One connection to a broker. Any error ends it for good; the next attempt makes a new one."""

import asyncio
import time

from micropython import const
from umqtt import simple

from firmware.mqtt.wire import AwaitsReply, Payload, Wire
from firmware.runtime.log import explain
from firmware.runtime.memory.network import room_for_packet
from firmware.runtime.waiting import Sleeper

if False:  # types only
    from collections.abc import Callable
    from typing import Any

_KEEPALIVE_S = const(60)
_REPLY_MS = const(10_000)
_CONNECT_MS = const(20_000)  # includes a TLS handshake at 80 MHz
_WRITE_AGAIN_MS = const(30)
# The socket stays out of asyncio's poller, which is dear; see `waiting.arrival`.
_FIRST_LOOK_MS = const(10)  # for a reply
_LATER_LOOK_MS = const(80)
_LOOK_MS = const(1000)  # for what the broker sends unasked
_ECHO_MS = const(3000)
LONGEST_INCOMING = const(256)  # a topic and a short signal; the rest of a message is skipped
_SKIP = const(700)  # bytes at a time: each read of a socket is dear

_CONNACK = const(0x20)
_PUBLISH = const(0x30)
_RETAINED = const(0x01)
_PUBACK = const(0x40)
_SUBACK = const(0x90)
_PINGRESP = const(0xD0)


class Connection(Sleeper):
    """A task of its own reads all that the broker sends, and wakes the request that awaits a reply.

    A broker acknowledges even what its access list denies. Only hearing a message back shows that it passed.
    """

    reached = False  # the first packet has left, after any TLS handshake
    stood = False  # the broker has let us in
    cause = ""  # why it ended, in the words that causes.py knows
    _echo = b""  # the topic that is due to come back

    def __init__(
        self, settings: "dict[str, Any]", client_id: str, on_close: "Callable | None" = None
    ) -> None:
        self._settings, self._on_close = settings, on_close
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
        self._reader: "asyncio.Task | None" = None
        self._lull = Sleeper()  # the reader, between two looks
        self._awaited = 0  # the type of the reply that is due
        self._turn = asyncio.Lock()  # one request and its reply at a time
        self._last_reply = time.ticks_ms()
        self._listeners: "dict[bytes, Callable[[bytes], None]]" = {}
        self._heard: "dict[bytes, bool]" = {}  # by watched topic: whether its last message came back

    async def open(self, will_topic: "str | None" = None) -> bool:
        """The broker will retain `offline` on `will_topic` when the connection ends."""
        from firmware.net.dial import dial

        settings = self._settings
        try:
            self._socket, self._tcp = await dial(
                settings["mqtt.host"], settings["mqtt.port"], settings["mqtt.ca"]
            )
        except (OSError, ValueError, ImportError) as error:
            return self.close(explain(error))
        if will_topic:
            self._client.set_last_will(will_topic.encode(), b"offline", True, 1)
        self.stood = await self._request(_CONNACK, self._connect)
        return self.stood

    def _connect(self) -> None:
        simple.socket = self._wire  # type: ignore[attr-defined, assignment]
        self._client.connect()

    async def publish(self, topic: str, payload: "list[bytes] | bytes | str", retain: bool = False) -> bool:
        """True once the broker has acknowledged it (QoS 1). A list is one message in pieces."""
        if not isinstance(payload, list):
            # umqtt would count a str in characters, and send it in bytes.
            payload = [payload.encode() if isinstance(payload, str) else payload]
        return await self._request(_PUBACK, self._client.publish, topic.encode(), Payload(payload), retain, 1)

    async def subscribe(self, topic: str, callback: "Callable[[bytes], None] | None" = None) -> bool:
        """`callback(payload)` must return at once. Without one, our own messages there are watched."""
        if callback:
            self._listeners[topic.encode()] = callback
        else:
            self._heard[topic.encode()] = True
        self._client.set_callback(id)  # umqtt insists on one, and never gets to call it
        return await self._request(_SUBACK, self._client.subscribe, topic.encode())

    def denies(self, topic: str = "") -> bool:
        """A topic that is not watched is taken to fare as the worst of those that are."""
        return not self._heard.get(topic.encode(), False not in self._heard.values())

    async def ping(self) -> bool:
        return await self._request(_PINGRESP, self._client.ping)

    def quiet_for(self) -> int:
        """Milliseconds since the broker last answered."""
        return time.ticks_diff(time.ticks_ms(), self._last_reply)

    def close(self, cause: str = "closed") -> bool:
        sock, self._socket = self._socket, None
        self.cause = self.cause or cause
        if sock:
            if self._reader and self._reader is not asyncio.current_task():
                self._reader.cancel()
            sock.close()
            self._tcp.close()  # after a failed handshake, TLS has let go of it
            self.wake()
            if self._on_close:
                self._on_close()
        return False

    async def _request(self, reply_type: int, build: "Callable", *args: "Any") -> bool:
        async with self._turn:
            if self._socket is None:
                return False
            deadline = time.ticks_add(time.ticks_ms(), _CONNECT_MS if reply_type == _CONNACK else _REPLY_MS)
            self._awaited = reply_type
            self._echo = args[0] if reply_type == _PUBACK and args[0] in self._heard else b""
            try:
                self._client.pid %= 0xFFFF  # umqtt never wraps it
                try:
                    build(*args)
                except AwaitsReply:
                    pass
                await self._write(deadline)
                self.reached = True
                if self._socket and not self._reader:  # not before: the first write does the TLS handshake
                    self._reader = asyncio.create_task(self._listen())
                self._lull.wake()
                while self._awaited and self._socket:
                    await self.sleep(_time_left(deadline))
                if self._echo:
                    await self._await_echo()
            except Exception as error:
                return self.close(explain(error))
            except asyncio.CancelledError:
                self.close()  # half a packet may have left
                raise
            self._last_reply = time.ticks_ms()
            return not self._awaited and self._socket is not None

    async def _await_echo(self) -> None:
        """Only the first message that is denied has to wait."""
        if self._heard[self._echo] and self._socket:
            await self.sleep(_ECHO_MS)
        if self._echo and self._socket:
            self._heard[self._echo], self._echo = False, b""

    async def _write(self, deadline: "Any") -> None:
        for piece in self._wire.take():
            await room_for_packet()
            while self._socket and (piece := piece[self._socket.write(piece) or 0 :]):
                # Seldom: the link has stalled, or is being set up.
                await self.sleep(min(_time_left(deadline), _WRITE_AGAIN_MS))

    async def _listen(self) -> None:
        try:
            while True:
                first, body = await self._receive()
                if first & 0xF0 == _PUBLISH:
                    self._take_message(body, bool(first & _RETAINED))
                else:
                    self._take_reply(first & 0xF0, body)
        except Exception as error:
            self.close(explain(error))

    def _take_message(self, body: bytes, is_old: bool) -> None:
        end = 2 + int.from_bytes(body[:2], "big")
        topic = body[2:end]
        if topic in self._listeners:
            self._listeners[topic](body[end:])
        elif topic in self._heard and not is_old:
            self._heard[topic] = True
            if topic == self._echo:
                self._echo = b""
                self.wake()

    def _take_reply(self, kind: int, body: bytes) -> None:
        if kind != self._awaited:
            raise OSError("not an MQTT reply: is the port right?")
        if kind == _CONNACK and body[1]:
            raise OSError("wrong user or password" if body[1] in (4, 5) else "refused, code %d" % body[1])
        if kind == _PUBACK and int.from_bytes(body, "big") != self._client.pid:
            raise OSError("the broker acknowledged another message")
        self._awaited = 0
        self.wake()

    async def _receive(self) -> "tuple[int, bytes]":
        """The first byte of the next packet, and the start of its body."""
        await asyncio.sleep_ms(0)  # the other tasks run, however much the broker sends
        first, digit = await self._read(2)
        size = digit & 0x7F
        for shift in (7, 14, 21):
            if digit < 0x80:
                break
            digit = (await self._read(1))[0]
            size |= (digit & 0x7F) << shift
        body = await self._read(min(size, LONGEST_INCOMING))
        size -= len(body)
        while size:
            size -= len(await self._read(min(size, _SKIP)))
        return first, body

    async def _read(self, size: int) -> bytes:
        data, pause = b"", _FIRST_LOOK_MS
        while len(data) < size:
            piece = self._socket.read(size - len(data))
            if piece is None:
                is_due = self._awaited or self._echo
                await self._lull.sleep(pause if is_due else _LOOK_MS)
                pause = min(2 * pause, _LATER_LOOK_MS) if is_due else _FIRST_LOOK_MS
            elif not piece:
                raise OSError("the broker hung up")
            else:
                data += piece
        return data


def _time_left(deadline: "Any") -> int:
    left = time.ticks_diff(deadline, time.ticks_ms())
    if left <= 0:
        raise OSError("the broker does not answer")
    return left
