"""Everything around the chip, which lasts through its resets: wires, networks, power and the clock."""

import hashlib
import ipaddress
import math
import selectors
from collections import Counter, deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from p1dongle import boards
from p1dongle.sim.clock import SECOND, Clock
from p1dongle.sim.meters.base import Line
from p1dongle.sim.ports import Ports
from p1dongle.sim.wire import Wire

MAX_LOG_BYTES = 1 << 20
MAX_LED_CHANGES = 1000
MAX_SHORTAGES = 100
ROUTER = "127.0.0.254"


@dataclass(frozen=True)
class AccessPoint:
    ssid: str | bytes
    password: str = ""
    rssi: int = -55
    channel: int = 6
    hidden: bool = False
    refusals: tuple[int, ...] = (15, 202)  # the driver's reasons for a wrong password, in turn

    @property
    def name(self) -> bytes:
        return self.ssid.encode() if isinstance(self.ssid, str) else self.ssid

    @property
    def bssid(self) -> bytes:
        """Access points with the same SSID need different channels."""
        return b"\x02" + hashlib.sha256(self.name).digest()[:4] + bytes([self.channel])


HOME = AccessPoint("simulated-wifi", "simulated-key")


@dataclass(frozen=True)
class Supply:
    """Beyond any of these limits the voltage collapses, and the chip sees a power-on reset."""

    charge_seconds: float = 0  # from power-on until the radio can be started
    max_mhz: float = math.inf  # while the radio transmits
    max_dbm: float = math.inf


class Peer(Protocol):
    """A device on the second UART, such as a modem. It is called on the simulator's thread."""

    line: Line
    online: bool  # in data mode with a carrier: PPP can connect, and its traffic passes
    terminated: bool  # the network has ended the PPP session

    def attach(self, send: Callable[[bytes], None], clock: Clock) -> None: ...

    def receive(self, data: bytes) -> None: ...

    def ppp_login(self, user: str | None, key: str | None) -> bool: ...

    def ppp_closed(self) -> None: ...


class World:
    def __init__(self, chip_name: str, mac: bytes, clock: Clock, http_port: int, record: int) -> None:
        self.chip_name, self.mac, self.clock = chip_name, mac, clock
        self.wiring = boards.wiring(chip_name, {})
        self.interrupt: Callable[[], None] = lambda: None  # Ctrl-C
        self.wires = {"rx": Wire(clock, record), "aux_rx": Wire(clock, 0)}
        self.ports = Ports(http_port, self.say)
        self.selector = selectors.DefaultSelector()
        self._watched: dict[int, selectors.SelectorKey] = {}
        self.on_output: Callable[[bytes], None] = lambda data: None

        self.peer: Peer | None = None
        self.supply = Supply()
        self.button_down = False
        self.first_tick_ms = 0
        self.least_garbage = 0  # a floor under `gc.threshold`
        self.networks = [HOME]
        self.routers_on = True
        self.phone_on_ap = False  # clients come over the dongle's own network, even while it is on another
        self.internet = self.time_server = self.isolated = True
        self.dhcp = True  # whether the router hands out an address
        self.neighbours = {ROUTER}  # who else is on the station's subnet; each refuses every connection
        self.names: dict[str, str] = {}
        self.dns_delay = 0.0

        self.log = bytearray()
        self.violations: list[str] = []
        self.led = False
        self.led_changes: deque[tuple[float, bool]] = deque(maxlen=MAX_LED_CHANGES)
        self.shortages: deque[str] = deque(maxlen=MAX_SHORTAGES)
        self.uart_dropped = self.sockets_peak = self.wake_ups = 0
        self.bytes_sent: Counter[str] = Counter()

    def watch(self, descriptor: int, events: int, on_event: Callable[[int], None]) -> None:
        before = self._watched.get(descriptor)
        if not events:
            self.unwatch(descriptor)
        elif not before or events != before.events:
            change = self.selector.modify if before else self.selector.register
            self._watched[descriptor] = change(descriptor, events, on_event)

    def unwatch(self, descriptor: int) -> None:
        if self._watched.pop(descriptor, None):
            self.selector.unregister(descriptor)

    def still_watches(self, key: selectors.SelectorKey) -> bool:
        """An earlier event of the batch may have closed it, and its number be in use again."""
        return key.fd in self._watched and self._watched[key.fd].data == key.data

    @property
    def in_range(self) -> list[AccessPoint]:
        return self.networks if self.routers_on else []

    def may_reach(self, address: str) -> bool:
        return not self.isolated or ipaddress.ip_address(address).is_loopback

    def write_log(self, data: bytes) -> None:
        self.log += data
        del self.log[:-MAX_LOG_BYTES]
        self.on_output(data)

    def say(self, sentence: str) -> None:
        self.write_log(f"sim: {sentence}\n".encode())

    def violation(self, sentence: str) -> None:
        if sentence not in self.violations:
            self.violations.append(sentence)
            self.say(f"this can harm a real meter: {sentence}")

    def shortage(self, sentence: str) -> None:
        if sentence not in self.shortages:
            self.shortages.append(sentence)
            self.say(f"the system heap is out of memory: {sentence}")

    def show_led(self, lit: bool) -> None:
        if lit != self.led:
            self.led = lit
            self.led_changes.append((self.clock.now / SECOND, lit))

    def close(self) -> None:
        self.ports.close()
        self.selector.close()
