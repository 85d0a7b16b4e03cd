"""socket.socket, after ports/esp32/modsocket.c: what TCP and UDP have in common."""

import socket
from collections.abc import Callable
from typing import Any

from p1dongle.sim import patience
from p1dongle.sim.clock import NEVER, SECOND
from p1dongle.sim.esp32 import costs
from p1dongle.sim.esp32.api import Blocking, Errno, Exposed, Until, os_error
from p1dongle.sim.esp32.stack import Link, Stack

READABLE, WRITABLE, NONBLOCKING = 1, 2, 4
REPLY_GRACE_S = 1.0  # real seconds for which a fast clock waits for the other side
CONSTANTS = {"AF_INET": 2, "AF_INET6": 10, "SOCK_STREAM": 1, "SOCK_DGRAM": 2, "SOCK_RAW": 3}
CONSTANTS |= {"IPPROTO_IP": 0, "IPPROTO_TCP": 6, "IPPROTO_UDP": 17, "IP_ADD_MEMBERSHIP": 3, "TCP_NODELAY": 1}
CONSTANTS |= {"SOL_SOCKET": 0xFFF, "SO_REUSEADDR": 4, "SO_BROADCAST": 0x20, "SO_BINDTODEVICE": 0x100B}
CONSTANTS |= {"MSG_PEEK": 1, "MSG_DONTWAIT": 8}
OPTIONS = ("SO_REUSEADDR", "SO_BROADCAST", "SO_BINDTODEVICE", "TCP_NODELAY", "IP_ADD_MEMBERSHIP")


class Socket(Exposed):
    API = "bind listen accept connect send sendall sendto recv recvfrom read readline"
    API += " setsockopt settimeout setblocking fileno close"
    STAND_IN = "Socket"

    def __init__(self, stack: Stack) -> None:
        self.stack, self.world = stack, stack.world
        self.id = stack.claim(self)
        self.slot = self.id & 15
        self.link: Link | None = None
        self.real: socket.socket | None = None
        self.port: int | None = None  # as the firmware knows it
        self.closed = False
        self._timeout: float | None = None

    def readiness(self) -> int:
        raise NotImplementedError

    def interest(self) -> int:
        """The selector events that the real socket is to be watched for."""
        raise NotImplementedError

    def on_event(self, events: int) -> None:
        raise NotImplementedError

    def receive(self, size: int, peek: bool) -> tuple[bytes, tuple[str, int]]:
        """Called when it is readable."""
        raise NotImplementedError

    def abort(self) -> None:
        """Its link has lost its address."""

    def settle(self) -> None:
        shift = 3 * self.slot
        bits = self.readiness() | NONBLOCKING * (self._timeout == 0)
        self.stack.ready = self.stack.ready & ~(7 << shift) | bits << shift
        if self.real:
            self.world.watch(self.real.fileno(), self.interest(), self.on_event)

    def await_peer(self, seconds: float = REPLY_GRACE_S) -> None:
        self.stack.awaited[self] = max(self.stack.awaited.get(self, 0), patience.deadline(seconds))

    def peer_answered(self) -> None:
        self.stack.awaited.pop(self, None)

    def wait(self, ready: Callable[[], Any], block: bool = True) -> Blocking[None]:
        """Raises EAGAIN or ETIMEDOUT if it does not get ready in the socket's time."""
        if not ready():
            if self._timeout == 0 or not block:
                raise os_error(Errno.EAGAIN)
            deadline = NEVER if self._timeout is None else self.world.clock.now + int(self._timeout * SECOND)
            yield Until(deadline, lambda: self.closed or ready())
            if self.closed or not ready():
                raise os_error(Errno.EBADF if self.closed else Errno.ETIMEDOUT)

    def bind(self, address: tuple[str, int]) -> Blocking[None]:
        host, port = address
        yield from self.stack.resolve(host, 0)
        if port and any(
            type(other) is type(self) and other.port == port for other in self.stack.sockets.values()
        ):
            raise os_error(Errno.EADDRINUSE)
        self.port = port

    def recvfrom(self, size: int, flags: int = 0) -> Blocking[tuple[bytes, tuple[str, int]]]:
        yield from self.wait(lambda: self.readiness() & READABLE, not flags & CONSTANTS["MSG_DONTWAIT"])
        try:
            return self.receive(size, bool(flags & CONSTANTS["MSG_PEEK"]))
        finally:
            self.settle()

    def recv(self, size: int, flags: int = 0) -> Blocking[bytes]:
        return (yield from self.recvfrom(size, flags))[0]

    def read(self, size: int = -1) -> Blocking[bytes | None]:
        return self._read_stream(size, line=False)

    def readline(self, size: int = -1) -> Blocking[bytes | None]:
        return self._read_stream(size, line=True)

    def _read_stream(self, size: int, line: bool) -> Blocking[bytes | None]:
        """A stream read goes on until it has all, the stream ends, or it would block."""
        data = b""
        size = NEVER if size < 0 else size
        while len(data) < size and not (line and data.endswith(b"\n")):
            try:
                piece = yield from self.recv(1 if line else size - len(data))
            except OSError as error:
                if error.errno == Errno.EAGAIN:
                    return data or None
                raise
            if not piece:
                break
            data += piece
        return data

    def setsockopt(self, level: int, option: int, value: Any) -> None:
        if option not in (CONSTANTS[name] for name in OPTIONS):
            self.world.say("Warning: lwip.setsockopt() option not implemented")

    def settimeout(self, seconds: float | None) -> None:
        self._timeout = seconds
        self.settle()

    def setblocking(self, blocking: object) -> None:
        self.settimeout(None if blocking else 0)

    def start_tls(self) -> None:
        """mbedTLS takes its memory from the system heap. The handshake's extra is only checked for."""
        heap, rest = self.stack.chip.heap, costs.TLS_CONNECTION - costs.TLS_RECORD
        if not heap.take("TLS", costs.TLS_RECORD, small=rest, owner=self.slot):
            raise os_error(Errno.ENOMEM)
        if not heap.has_room("a TLS handshake", small=costs.TLS_HANDSHAKE - costs.TLS_CONNECTION):
            heap.release("TLS", self.slot)
            raise os_error(Errno.ENOMEM)

    def check_room_to_send(self, size: int) -> None:
        """lwIP keeps the bytes until they are acknowledged, and Wi-Fi copies a frame at a time."""
        if not self.stack.chip.heap.has_room("sending", min(size + costs.HEADERS, costs.PACKET), small=size):
            raise os_error(Errno.ENOMEM)

    def fileno(self) -> int:
        return 54 + self.slot

    def release(self) -> socket.socket | None:
        """Stop watching the real socket, and hand it over."""
        real, self.real = self.real, None
        if real:
            self.world.unwatch(real.fileno())
        self.peer_answered()
        return real

    def close(self) -> None:
        if real := self.release():
            real.close()
        self.closed = True
        del self.stack.sockets[self.slot]
        self.stack.chip.heap.release("socket", self.slot)
        self.stack.chip.heap.release("TLS", self.slot)
        self.stack.chip.objects.pop(self.id, None)
        self.stack.ready &= ~(7 << 3 * self.slot)
