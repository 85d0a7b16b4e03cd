"""lwIP as a whole: its links, its ten sockets and its resolver."""

import ipaddress
import itertools
import socket
import threading
import time
from dataclasses import dataclass
from typing import Any, Protocol

from p1dongle.sim.clock import SECOND
from p1dongle.sim.esp32 import costs
from p1dongle.sim.esp32.api import Blocking, Errno, Until, os_error
from p1dongle.sim.esp32.core import Core
from p1dongle.sim.world import ROUTER

MAX_SOCKETS = 10
ENFILE = 23
NAME_NOT_FOUND, NO_MEMORY_FOR_NAME = -202, -203
DNS_GIVE_UP_S = 14
MDNS_GIVE_UP_S = 5
NTP_PORT = 123
NTP_ADDRESS = "192.0.2.123"  # from a range kept for examples; nothing is ever sent there
LEASE = ("127.0.0.1", "255.255.255.0", ROUTER, ROUTER)
SUBNET = "127.0.0."
FIRST_ID = 1024  # the stand-in finds a socket's slot in the low four bits of its id


@dataclass(eq=False)
class Link:
    name: str
    addresses: tuple[str, str, str, str]
    up: bool = False
    silent: bool = False


class Socket(Protocol):
    """What the stack needs of one; see sockets.py."""

    link: Link | None
    port: int | None
    real: Any

    def abort(self) -> None: ...

    def settle(self) -> None: ...

    def close(self) -> None: ...


class Stack:
    def __init__(self, chip: Core) -> None:
        self.chip, self.world = chip, chip.world
        self.station = Link("wifi", LEASE)
        self.access_point = Link("ap", ("192.168.4.1", "255.255.255.0", "192.168.4.1", "0.0.0.0"))
        self.ppp = Link("ppp", ("10.64.0.2", "10.64.0.1", "255.255.255.255", "10.64.0.1"))
        self.default: Link | None = None
        self.sockets: dict[int, Socket] = {}  # by slot
        self.ready = 0  # see channel.py
        self.awaited: dict[object, float] = {}  # until when, in real time, each one's peer is waited for
        self.web_clients: set[Socket] = set()  # their connections, and the listener while one waits there
        self._serial = itertools.count()
        self.starved = False  # no room for a packet, so the network is silent
        self._told = False  # about that
        chip.heap.on_change = self._check_room

    def start(self) -> None:
        self.chip.heap.take_once("network stack", costs.NETWORK_STACK)

    def _check_room(self) -> None:
        if self.starved != (self.chip.heap.largest < costs.PACKET):
            self.starved, self._told = not self.starved, False
            self.chip.after(0, self.settle)  # not now: a socket may be half made
        if self.starved and not self._told and (self.station.up or self.access_point.up or self.ppp.up):
            self._told = True
            self.world.shortage(f"no packet fits in the {self.chip.heap.free} bytes that it has")

    def claim(self, sock: Socket) -> int:
        """Give it a slot, and return its id."""
        slot = next((slot for slot in range(MAX_SOCKETS) if slot not in self.sockets), None)
        if slot is None:
            raise os_error(ENFILE)
        self.start()
        if not self.chip.heap.take("socket", small=costs.SOCKET, owner=slot):
            raise os_error(Errno.ENOBUFS)
        self.sockets[slot] = sock
        self.world.sockets_peak = max(self.world.sockets_peak, len(self.sockets))
        return FIRST_ID + (next(self._serial) % (1 << 24) << 4) + slot

    def awaiting_peer(self) -> bool:
        if self.awaited:
            now = time.monotonic()
            self.awaited = {waiter: until for waiter, until in self.awaited.items() if until > now}
        return bool(self.awaited)

    def route(self) -> Link | None:
        """The default route, if it leads anywhere. The access point's does not."""
        link = self.default
        return link if link and link.up and link is not self.access_point else None

    def way_in(self) -> Link | None:
        """The link over which a client on the host reaches the dongle."""
        if self.starved:
            return None
        if self.access_point.up and (self.world.phone_on_ap or not self.station.up):
            return self.access_point
        return self.station if self.station.up and not self.station.silent else None

    @property
    def phone_address(self) -> str:
        return str(ipaddress.ip_address(self.access_point.addresses[0]) + 1)

    def set_up(self, link: Link, up: bool) -> None:
        link.up, link.silent = up, False
        if link is not self.ppp:  # ESP-IDF picks the best of its own links at each event, and knows no PPP
            self.default = next((own for own in (self.station, self.access_point) if own.up), self.default)
        for sock in list(self.sockets.values()):
            if not up and sock.link is link:
                sock.abort()
        self.settle()

    def set_silent(self, link: Link, silent: bool) -> None:
        if link.silent != silent:
            link.silent = silent
            self.settle()

    def settle(self) -> None:
        for sock in list(self.sockets.values()):
            sock.settle()
        if self.route():
            self.world.ports.reset_forgotten()

    def close(self) -> None:
        for sock in list(self.sockets.values()):
            sock.close()
        self.awaited.clear()

    def getaddrinfo(
        self, host: str, port: int | str, family: int = 0, kind: int = 0, protocol: int = 0, flags: int = 0
    ) -> Blocking[list[tuple[Any, ...]]]:
        address = yield from self.resolve(host, int(port))
        return [(2, kind or 1, protocol, host or address, (address, int(port)))]

    def resolve(self, host: str | bytes, port: int) -> Blocking[str]:
        host = host.decode() if isinstance(host, bytes) else host
        if not isinstance(host, str):
            raise TypeError("can't convert to str implicitly")
        try:
            return str(ipaddress.IPv4Address(host or "0.0.0.0"))
        except ValueError:
            host = host.lower()
        if host == "localhost":
            return "127.0.0.1"
        world, link = self.world, self.route()
        if link is None:
            raise os_error(NAME_NOT_FOUND)
        if not self.chip.heap.has_room("a name lookup", small=costs.NAME_LOOKUP):
            raise os_error(NO_MEMORY_FOR_NAME)
        dead = link.silent or self.starved or not world.internet or world.dns_delay >= DNS_GIVE_UP_S
        delay = DNS_GIVE_UP_S if dead else world.dns_delay
        if host.endswith(".local") and host not in world.names:
            delay += MDNS_GIVE_UP_S
        yield Until(world.clock.now + int(delay * SECOND))
        address = world.names.get(host) or (NTP_ADDRESS if port == NTP_PORT else None)
        if not dead and address is None and not world.isolated:
            address = yield from self._ask_host(host)
        if dead or address is None:
            raise os_error(NAME_NOT_FOUND)
        return address

    def _ask_host(self, host: str) -> Blocking[str | None]:
        found: list[str | None] = []

        def look_up() -> None:
            try:
                found.append(socket.gethostbyname(host))
            except (OSError, UnicodeError):
                found.append(None)

        thread = threading.Thread(target=look_up, daemon=True)
        thread.start()
        self.awaited[thread] = time.monotonic() + DNS_GIVE_UP_S
        yield Until(self.world.clock.now + DNS_GIVE_UP_S * SECOND, lambda: found)
        self.awaited.pop(thread, None)
        return found[0] if found else None
