"""What a test or a demo can see of a simulated dongle, and do to it. Safe from any thread."""

import math
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import Future
from contextlib import contextmanager
from datetime import datetime
from typing import Any, NamedTuple

from p1dongle import syntax
from p1dongle.errors import UserError
from p1dongle.sim import meters, patience
from p1dongle.sim.board import Board
from p1dongle.sim.clock import SECOND
from p1dongle.sim.esp32.api import Reset
from p1dongle.sim.esp32.tcp import Tcp
from p1dongle.sim.flash import Flash
from p1dongle.sim.meters.base import Meter
from p1dongle.sim.meters.faults import Faulty
from p1dongle.sim.wire import Sent
from p1dongle.sim.world import AccessPoint, Peer, Supply, World

ANSWER_TIMEOUT_S = 60
FILL_DISK = """\
try:
    for number in range(999):
        with open("/filler%d" % number, "wb") as file:
            for _ in range(max(32, (__import__("os").statvfs("/")[3] - 8) * 16)):
                file.write(bytes(128))
except OSError:
    pass
"""


class Heaps(NamedTuple):
    """In a chip's bytes."""

    python_used: int
    python_total: int
    system_free: int
    system_largest: int
    system_least: int  # the fewest free bytes since the start, or since `forget_least`
    holders: dict[str, int]  # who has the system heap


class Controls:
    world: World
    flash: Flash
    board: Board

    @contextmanager
    def locked(self) -> Iterator[World]:
        """Hold the simulation still, to look at it or change it."""
        with self.board.lock:
            yield self.world
        self.board.wake()

    def check(self) -> None:
        """Raise whatever has ended the simulator's own thread."""
        if self.board.failure:
            raise self.board.failure

    def say(self, sentence: str) -> None:
        with self.locked() as world:
            world.say(sentence)

    # Time and output

    @property
    def now(self) -> datetime:
        return self.world.clock.date

    @property
    def seconds(self) -> float:
        """Simulated seconds since the start."""
        return self.world.clock.now / SECOND

    def set_speed(self, speed: float) -> None:
        with self.locked() as world:
            world.clock.set_speed(speed)

    def hold_at(self, seconds: float) -> None:
        """Slow down to real time once `self.seconds` gets there, until the next call or for a second.

        A web request is still served faster than that.
        """
        with self.locked() as world:
            world.clock.hold_at(math.ceil(seconds * SECOND))

    @property
    def log(self) -> str:
        return bytes(self.world.log).decode(errors="replace")

    @property
    def serial_port(self) -> str:
        return self.board.console.path

    def evaluate(self, expression: str) -> Any:
        """The value of an expression on the dongle, worked out the next time that it waits."""
        future: Future[str] = Future()
        with self.locked():
            self.board.errands.add(expression, future)
        return syntax.literal(future.result(patience.stretched(ANSWER_TIMEOUT_S)))

    def heap_free(self) -> int:
        """Bytes free after a collection, in the interpreter's own heap."""
        return self.evaluate("(_board.gc.collect(), _board.gc.mem_free())[1]")

    def heaps(self) -> Heaps:
        """Both heaps as the chip would have them, after a collection."""
        used = self.evaluate("(_board.gc.collect(), _board.call(0, 'mem_alloc'))[1]")
        with self.board.lock:
            system, total = self.board.chip.heap, self.board.chip.python_heap.total
            return Heaps(used, total, system.free, system.largest, system.least_free, system.holders)

    def forget_least(self) -> None:
        with self.board.lock:
            self.board.chip.heap.forget_least()

    @property
    def shortages(self) -> list[str]:
        """What the system heap had no room for."""
        with self.board.lock:
            return list(self.world.shortages)

    @property
    def wake_ups(self) -> int:
        """How often asyncio has run a task. It is as up to date as `seconds`."""
        return self.world.wake_ups

    # The meter

    def set_meter(self, meter: str | Meter | None, faults: Iterable[str] = ()) -> None:
        """Plug in another meter, or none. "s1" goes to the second UART, with an eMUCS meter on the first."""
        if meter == "s1":
            self.set_s1(meters.create("s1"))
            meter = "emucs"
        plugged = meters.create(meter) if isinstance(meter, str) else meter
        if faults:
            if plugged is None:
                raise UserError("--fault needs a built-in meter or a file")
            plugged = Faulty(plugged, faults)
        with self.locked() as world:
            world.wires["rx"].plug(plugged)
            self.board.chip.gpio.refresh()

    def set_s1(self, meter: Meter | None) -> None:
        with self.locked() as world:
            world.wires["aux_rx"].plug(meter)

    def attach(self, peer: Peer) -> None:
        """Connect a modem, or the like, to the second UART."""
        with self.locked() as world:
            world.peer, world.wires["aux_rx"].feed_line = peer, peer.line
            peer.attach(world.wires["aux_rx"].feed, world.clock)

    def feed(self, data: bytes) -> None:
        """Put bytes on the meter's wire. They wait their turn, and wait for the firmware's first read."""
        with self.locked() as world:
            world.wires["rx"].feed(data)

    @property
    def sent(self) -> list[Sent]:
        """The meter's latest messages, each with its time; `record` says how many."""
        with self.board.lock:
            return list(self.world.wires["rx"].sent)

    @property
    def sent_count(self) -> int:
        return self.world.wires["rx"].sent_count

    @property
    def uart_dropped(self) -> int:
        return self.world.uart_dropped

    # The network

    def port(self, number: int, protocol: str = "tcp") -> int:
        """The loopback port that stands for one of the dongle's."""
        with self.locked() as world:
            return world.ports.host_port(protocol, number)

    def listens_on(self, number: int) -> bool:
        """Whether the firmware has bound one of its ports, and a client could reach it."""
        with self.board.lock:
            stack = self.board.chip.stack
            return bool(stack.way_in()) and any(
                sock.port == number and sock.real for sock in stack.sockets.values()
            )

    @property
    def url(self) -> str:
        return f"http://127.0.0.1:{self.port(80)}"

    @property
    def sockets(self) -> int:
        return len(self.board.chip.stack.sockets)

    @property
    def sockets_peak(self) -> int:
        return self.world.sockets_peak

    def set_networks(self, networks: Iterable[AccessPoint]) -> None:
        with self.locked() as world:
            world.networks = list(networks)
            self.board.chip.radio.station.air_changed()

    def set_wifi(self, up: bool) -> None:
        """Switch every access point off, or on again."""
        with self.locked() as world:
            world.routers_on = up
            self.board.chip.radio.station.air_changed()

    def set_internet(self, up: bool) -> None:
        """Without it the link stays up, and all that the dongle itself begins meets silence."""
        with self.locked() as world:
            world.internet = up
            self.board.chip.stack.settle()

    def half_open(self) -> None:
        """The connections that exist now go silent for good. New ones work."""
        with self.locked():
            for sock in self.board.chip.stack.sockets.values():
                if isinstance(sock, Tcp) and sock.state == "open":
                    sock.cut = True
                    sock.settle()

    def set_dns(self, names: Mapping[str, str] | None = None, delay: float = 0) -> None:
        """Add names, and make each look-up take some seconds. With `math.inf` none is answered."""
        with self.locked() as world:
            world.names |= names or {}
            world.dns_delay = delay

    @property
    def radio(self) -> dict[str, Any]:
        """What the firmware has made of the radio and the clock."""
        with self.board.lock:
            chip = self.board.chip
            station, access_point = chip.radio.station, chip.radio.access_point
            return chip.radio.shared | {
                "mhz": chip.megahertz,
                "hostname": chip.radio.name,
                "protocol": station.settings["protocol"],
                "started": chip.radio.started,
                "joined": station.joined,
                "ap": access_point.settings | {"address": access_point.link.addresses[0]}
                if access_point.is_active
                else None,
            }

    # Button, pins and power

    def set_button(self, down: bool) -> None:
        with self.locked() as world:
            world.button_down = down
            self.board.chip.gpio.refresh()

    def press_button(self, seconds: float) -> None:
        def press() -> None:
            self.set_button(True)
            self.world.clock.after(seconds, lambda: self.set_button(False))

        with self.locked():
            self.board.when_in_step.append(press)

    @property
    def led(self) -> bool:
        return self.world.led

    def driven(self, gpio: int) -> int | None:
        """The level that the dongle puts on a pin, or None while it leaves the pin alone."""
        with self.board.lock:
            return self.board.chip.gpio.pin(gpio).driven

    @property
    def resets(self) -> list[str]:
        """Each is "power", "hard", "watchdog" or "soft". The first power-on is not among them."""
        return list(self.board.resets)

    def set_supply(self, supply: Supply) -> None:
        with self.locked() as world:
            world.supply = supply

    def power_cut(self, off_seconds: float = 0) -> None:
        """Returns once the power is off. It comes back by itself."""
        self.board.force(Reset("power", off_seconds))

    # Flash

    def cut_power_at_write(self, count: int) -> None:
        """Tear the `count`th program or erase from now, 1 being the next."""
        with self.locked():
            self.flash.cut_at = self.flash.writes + count

    def read_files(self, folder: str = "/") -> dict[str, bytes]:
        with self.locked():
            return self.flash.files(folder)

    def write_file(self, path: str, data: bytes) -> None:
        if self.board.running:
            raise RuntimeError("stop the simulator first: the firmware has the flash mounted")
        self.flash.write_files({path: data})

    def fill_disk(self) -> None:
        """Have the running dongle write files named /filler* until no block is free."""
        self.evaluate(f"exec({FILL_DISK!r}, {{}})")
