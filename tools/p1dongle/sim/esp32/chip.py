"""One ESP32 from reset to reset, with its peripherals."""

from p1dongle.sim.clock import NEVER
from p1dongle.sim.esp32 import python_heap, sockets, wlan
from p1dongle.sim.esp32.api import Namespace, constructor
from p1dongle.sim.esp32.core import Core
from p1dongle.sim.esp32.gpio import Gpio
from p1dongle.sim.esp32.ppp import PPP
from p1dongle.sim.esp32.stack import Stack
from p1dongle.sim.esp32.system import RTC, WDT, small_modules
from p1dongle.sim.esp32.tcp import Tcp
from p1dongle.sim.esp32.uart import UART, Uarts
from p1dongle.sim.esp32.udp import Udp
from p1dongle.sim.world import World


class Chip(Core):
    def __init__(self, world: World, cause: str, before: "Chip | None") -> None:
        survivor = before if cause != "power" else None
        super().__init__(world, cause, survivor)
        self.rtc: RTC = survivor.rtc if survivor else RTC(self)
        self.rtc.id = 0
        self.watchdog, self.gpio, self.stack = WDT(self), Gpio(self), Stack(self)
        self.uarts = Uarts(self, self.gpio)
        self.gpio.before_change = self.uarts.collect
        self.radio = wlan.Radio(self.stack)
        self.modules = small_modules(self, self.rtc, self.watchdog, self.gpio, self.uarts)
        self.modules |= {"network": self._network(), "socket": self._socket()}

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
            return PPP(self.stack, uart)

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
