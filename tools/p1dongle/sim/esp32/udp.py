"""A UDP socket in front of a real one, and the time server that answers every datagram to port 123."""

import socket
import struct
from collections import deque
from contextlib import suppress
from datetime import UTC, datetime
from selectors import EVENT_READ

from p1dongle.sim.esp32.api import Blocking, Errno, os_error
from p1dongle.sim.esp32.sockets import READABLE, WRITABLE, Socket
from p1dongle.sim.esp32.stack import NTP_PORT, Stack

MAILBOX = 6  # datagrams
MAX_DATAGRAM = 1472
MDNS_PORT = 5353
NTP_EPOCH = datetime(1900, 1, 1, tzinfo=UTC)
NTP_PACKET = 48


def ntp_reply(request: bytes, now: datetime) -> bytes:
    since = now - NTP_EPOCH
    stamp = struct.pack(
        "!II", int(since.total_seconds()) % (1 << 32), (since.microseconds << 32) // 1_000_000
    )
    return (
        bytes([request[0] & 0x38 | 4, 1, 6, 0xEC]) + bytes(8) + b"SIM\0" + stamp + request[40:48] + 2 * stamp
    )


class Udp(Socket):
    def __init__(self, stack: Stack) -> None:
        super().__init__(stack)
        self._mailbox: deque[tuple[bytes, tuple[str, int]]] = deque()
        self._destination: tuple[str, int] | None = None
        self._silenced = False
        self.settle()

    def readiness(self) -> int:
        return WRITABLE | READABLE * bool(self._mailbox or self._silenced)

    def interest(self) -> int:
        return EVENT_READ

    def on_event(self, events: int) -> None:
        assert self.real
        with suppress(OSError):
            data, (host, port) = self.real.recvfrom(MAX_DATAGRAM)
            link = self.stack.way_in() or self.stack.route()
            if link and not link.silent and not self.stack.starved:
                self._deliver(
                    data, (self.stack.phone_address if link is self.stack.access_point else host, port)
                )

    def _deliver(self, data: bytes, sender: tuple[str, int]) -> None:
        if len(self._mailbox) < MAILBOX:
            self._mailbox.append((data, sender))
        self.peer_answered()
        self.settle()

    def bind(self, address: tuple[str, int]) -> Blocking[None]:
        if address[1] == MDNS_PORT and self.stack.station.up:
            raise os_error(Errno.EADDRINUSE)
        yield from super().bind(address)
        self.real = self.world.ports.listen("udp", self.port or 0)
        self.settle()

    def connect(self, address: tuple[str, int]) -> Blocking[None]:
        self._destination = ((yield from self.stack.resolve(*address)), address[1])

    def recvfrom(self, size: int, flags: int = 0) -> Blocking[tuple[bytes, tuple[str, int]]]:
        if self._silenced:
            return b"", ("0.0.0.0", 0)
        return (yield from super().recvfrom(size, flags))

    def receive(self, size: int, peek: bool) -> tuple[bytes, tuple[str, int]]:
        data, sender = self._mailbox[0] if peek else self._mailbox.popleft()
        self._silenced = not data  # MicroPython takes an empty datagram for the end of a stream
        return data[:size], sender

    def sendto(self, data: bytes | str, address: tuple[str, int]) -> int:
        data = data.encode() if isinstance(data, str) else data
        host, port = address
        try:
            socket.inet_pton(socket.AF_INET, host)
        except OSError:
            raise ValueError("invalid arguments") from None
        to_phone = host == self.stack.phone_address and self.stack.access_point.up
        link = self.stack.access_point if to_phone else self.stack.route()
        if link is None:
            raise os_error(Errno.EHOSTUNREACH)
        self.check_room_to_send(len(data))
        self.world.bytes_sent[link.name] += len(data)
        if link.silent:
            pass
        elif port == NTP_PORT:
            if self.world.internet and self.world.time_server and len(data) >= NTP_PACKET:
                self._deliver(ntp_reply(data, self.world.clock.date), (host, port))
        elif to_phone or self.world.may_reach(host):
            self._send_out(data, ("127.0.0.1" if to_phone else host, port))
        return len(data)

    def _send_out(self, data: bytes, address: tuple[str, int]) -> None:
        if self.real is None:
            self.real = self.world.ports.listen("udp", 0)
            self.settle()
        if not self.port:  # a client, and not a server that replies
            self.await_peer()
        with suppress(OSError):  # a datagram may be lost
            self.real.sendto(data, address)

    def send(self, data: bytes | str) -> int:
        if self._destination is None:
            raise os_error(Errno.ENOTCONN)
        return self.sendto(data, self._destination)

    write = send

    def close(self) -> None:
        if real := self.release():
            self.world.ports.unlisten("udp", self.port or 0, real)
        super().close()
