"""One ESP32 from reset to reset: its peripherals, and the objects that the firmware holds."""

import itertools
from collections.abc import Callable
from typing import Any, TypeVar

from p1dongle.sim.clock import NEVER, SECOND
from p1dongle.sim.esp32 import costs, python_heap, sockets, wlan
from p1dongle.sim.esp32.api import Errno, Exposed, Namespace, constructor, os_error
from p1dongle.sim.esp32.gpio import Gpio
from p1dongle.sim.esp32.ppp import PPP
from p1dongle.sim.esp32.stack import Stack
from p1dongle.sim.esp32.system import RTC, WDT, small_modules
from p1dongle.sim.esp32.system_heap import SystemHeap
from p1dongle.sim.esp32.tcp import Tcp
from p1dongle.sim.esp32.uart import UART, Uarts
from p1dongle.sim.esp32.udp import Udp
from p1dongle.sim.world import World

FIRST_ID = 1 << 29  # pins, UARTs and sockets have ids of their own below this
E = TypeVar("E", bound=Exposed)


class Chip:
    def __init__(self, world: World, cause: str, before: "Chip | None") -> None:
        self.world, self.name, self.cause = world, world.chip_name, cause
        self.alive = True
        self.megahertz = 160
        self.bites_at = NEVER
        self._started = world.clock.now
        survivor = before if cause != "power" else None
        self._powered: int = survivor._powered if survivor else self._started
        self.rtc: RTC = survivor.rtc if survivor else RTC(self)
        self.rtc.id = 0
        self.objects: dict[int, Exposed] = {}
        self._ids = itertools.count(FIRST_ID)
        self.memory = costs.CHIPS[self.name]
        self.heap = SystemHeap(self.memory, world.shortage)
        self.python_heap = python_heap.PythonHeap(self.memory, self.heap)
        self.thread_stack = costs.THREAD_STACK
        self.watchdog, self.gpio, self.uarts, self.stack = WDT(self), Gpio(self), Uarts(self), Stack(self)
        self.radio = wlan.Radio(self)
        self.modules = small_modules(self) | {"network": self._network(), "socket": self._socket()}

    @property
    def ticks_us(self) -> int:
        return self.world.clock.now - self._started + self.world.first_tick_ms * 1000

    @property
    def powered_seconds(self) -> float:
        return (self.world.clock.now - self._powered) / SECOND

    def register(self, model: E) -> E:
        model.id = model.id or next(self._ids)
        self.objects[model.id] = model
        return model

    def find(self, number: int) -> Exposed:
        if number not in self.objects:
            raise os_error(Errno.EBADF)
        return self.objects[number]

    def after(self, seconds: float, action: Callable[[], Any]) -> None:
        self.world.clock.after(seconds, lambda: action() if self.alive else None)

    def soft_reset(self) -> None:
        """Only what Python owns is closed. Wi-Fi, the pins and the watchdog carry on."""
        self.cause = "soft"
        self.stack.close()
        self.uarts.close()
        self.gpio.forget_handlers()
        self.heap.release_all(python_heap.NAME, "machine code", "thread")
        self.python_heap = python_heap.PythonHeap(self.memory, self.heap)

    def stop(self) -> None:
        self.soft_reset()
        self.alive, self.bites_at, self.gpio.requested = False, NEVER, False
        self.radio.station.active(False)
        self.radio.access_point.active(False)
        self.world.show_led(False)

    def _network(self) -> Namespace:
        def ppp(uart: UART) -> PPP:
            return PPP(self, uart)

        return Namespace(
            WLAN=constructor(wlan.WLAN, self.radio.interface),
            PPP=constructor(PPP, ppp),
            hostname=self.radio.hostname,
            STA_IF=0,
            AP_IF=1,
            MODE_11B=1,
            MODE_11G=2,
            MODE_11N=4,
            AUTH_OPEN=0,
            AUTH_WPA2_PSK=3,
            AUTH_WPA_WPA2_PSK=4,
            **wlan.STATUS_CODES,
        )

    def _socket(self) -> Namespace:
        def create(family: int = 2, kind: int = 1, protocol: int = 0) -> sockets.Socket:
            if family != 2 or kind not in (1, 2):
                raise NotImplementedError("the simulator has only TCP and UDP over IPv4")
            return Tcp(self.stack) if kind == 1 else Udp(self.stack)

        return Namespace(socket=create, getaddrinfo=self.stack.getaddrinfo, **sockets.CONSTANTS)
