"""machine.UART: a bounded buffer that drops in silence, and hears only what its settings let it."""

import random
from collections.abc import Callable
from typing import Any

from p1dongle.sim.clock import NEVER
from p1dongle.sim.esp32 import costs
from p1dongle.sim.esp32.api import Blocking, Exposed, Until
from p1dongle.sim.esp32.core import Core
from p1dongle.sim.esp32.gpio import Gpio, Pin
from p1dongle.sim.meters.base import Line
from p1dongle.sim.wire import Burst, Wire, resample

COUNT = {"esp32": 3, "esp32c3": 2, "esp32s3": 3}
FIFO = 128
HAS_BYTES = -1  # in place of the time at which a byte is due
C3_CONSOLE_RX, C3_CONSOLE_INTERRUPTS = 20, 0x6000000C
FIRST_ID = 64  # the stand-in finds the UART's number in the low bits of its id
DEFAULTS = {"baudrate": 115200, "bits": 8, "parity": None, "stop": 1, "tx": None, "rx": None}
DEFAULTS |= {"txbuf": 256, "rxbuf": 256, "timeout": 0, "timeout_char": 0, "invert": 0, "flow": 0}


class UART(Exposed):
    API = "init deinit read readline flush txdone"
    STAND_IN = "UART"
    INV_RX, INV_CTS, INV_TX, INV_RTS = 4, 8, 32, 64

    def __init__(self, chip: Core, uarts: "Uarts", number: int) -> None:
        self._chip, self._uarts, self._gpio, self.id = chip, uarts, uarts.gpio, FIRST_ID + number
        self.settings: dict[str, Any] = {}  # empty while the driver is not installed
        self.line = Line(115200)
        self.wire: Wire | None = None
        self.has_ppp = self.taken = False  # by PPP
        self._polled = False
        self._buffer = bytearray()
        self._noise = random.Random(number)

    def init(self, *args: Any, **options: Any) -> None:
        options |= dict(zip(("baudrate", "bits", "parity", "stop"), args, strict=False))
        if options.keys() - DEFAULTS.keys():
            raise TypeError("extra keyword arguments given")
        settings: dict[str, Any] = DEFAULTS | self.settings | options
        for name in "rx", "tx":
            if settings[name] is None:
                raise ValueError(f"{name} is not given, and its default pin may be on the flash bus")
            if settings[name] != -1:
                settings[name] = self._gpio.pin(settings[name]).number
        settings["rxbuf"] &= 0xFFFF
        settings["txbuf"] &= 0xFFFF
        if settings["rxbuf"] <= FIFO:
            raise OSError(-1, "ESP_FAIL")
        if settings["bits"] not in (5, 6, 7, 8):
            raise ValueError("invalid data bits")
        if settings["stop"] not in (1, 2):
            raise ValueError("invalid stop bits")
        if settings["invert"] & ~(self.INV_RX | self.INV_CTS | self.INV_TX | self.INV_RTS):
            raise ValueError("invalid inversion mask")
        self.deinit()
        buffers = settings["rxbuf"], settings["txbuf"]
        if not self._chip.heap.take("UART", *buffers, small=costs.UART_DRIVER, owner=self.id):
            raise OSError(-1, "ESP_FAIL")
        self.settings = settings
        parity = "N" if settings["parity"] is None else "EO"[settings["parity"] & 1]
        self.line = Line(
            settings["baudrate"], settings["bits"], parity, bool(settings["invert"] & self.INV_RX)
        )
        self.wire = self._chip.world.wires.get(self._gpio.roles.get(settings["rx"], ""))

    def deinit(self) -> None:
        self._uarts.collect()
        if self.wire:
            self.wire.hold()
        self.settings, self.wire, self._polled = {}, None, False
        self._buffer.clear()
        self._chip.heap.release("UART", self.id)

    def any(self) -> int:
        if not self.settings:
            raise OSError(-1, "ESP_FAIL")
        if self.wire:
            if not self._polled:
                self._polled = True
                self.wire.admit(self.head_start)
            self.wire.collect(self._gpio.requested, self.receive)
        return len(self._buffer)

    def read(self, size: int = -1) -> Blocking[bytes | None]:
        yield from self._wait(lambda: 0 <= size <= len(self._buffer))
        return self._take(size if size >= 0 else len(self._buffer))

    def readline(self) -> Blocking[bytes | None]:
        yield from self._wait(lambda: b"\n" in self._buffer)
        return self._take(self._buffer.find(b"\n") + 1 or len(self._buffer))

    def write(self, data: bytes) -> int:
        peer = self._chip.world.peer
        if peer and self.settings and self._gpio.roles.get(self.settings["tx"]) == "aux_tx":
            line = self.line._replace(inverted=bool(self.settings["invert"] & self.INV_TX))
            peer.receive(resample(data, line, peer.line))
        return len(data)

    def flush(self) -> None:
        """Sending takes no time here."""

    def txdone(self) -> bool:
        return True

    @property
    def head_start(self) -> int:
        """Fed bytes wait until the firmware reads, and half a buffer of them may then come at once."""
        return self.settings["rxbuf"] // 2 if self._polled else 0

    def due(self) -> int:
        if self._buffer:
            return HAS_BYTES
        if not self._polled or self.settings["timeout"]:
            return 0
        return self.wire.due() if self.wire else NEVER

    def receive(self, data: bytes, burst: Burst) -> None:
        if self._uarts.console_hears(self.settings["rx"]):
            if b"\x03" in resample(data, burst.line or self.line, Line(115200)):
                self._chip.world.interrupt()
        if burst.open_collector and self._gpio.pin(self.settings["rx"]).pull != Pin.PULL_UP:
            data = self._noise.randbytes(self._noise.randrange(len(data) // 8 + 2))
        elif burst.line:
            data = resample(data, burst.line, self.line)
        if not self.taken:
            room = self.settings["rxbuf"] - len(self._buffer)
            self._buffer += data[:room]
            self._chip.world.uart_dropped += max(len(data) - room, 0)

    def _wait(self, enough: Callable[[], bool]) -> Blocking[None]:
        """Both timeouts count whole ticks of 10 ms."""
        count, idle_ms = self.any(), 0
        while not enough() and idle_ms + 10 <= self.settings["timeout_char" if count else "timeout"]:
            yield Until(self._chip.world.clock.now + 10_000)
            idle_ms = idle_ms + 10 if self.any() == count else 0
            count = len(self._buffer)

    def _take(self, size: int) -> bytes | None:
        data = bytes(self._buffer[:size])
        del self._buffer[:size]
        return data or None


class Uarts:
    def __init__(self, chip: Core, gpio: Gpio) -> None:
        self._chip, self.gpio = chip, gpio
        self.by_number: dict[int, UART] = {}
        self._console_listens = True  # on UART0; its other way in, USB, is always there

    def write_register(self, address: int, value: int) -> None:
        if (self._chip.name, address) != ("esp32c3", C3_CONSOLE_INTERRUPTS):
            raise NotImplementedError(f"the simulator has no register at {address:#x}")
        self._console_listens = bool(value)

    def console_hears(self, pin: int) -> bool:
        return self._console_listens and (self._chip.name, pin) == ("esp32c3", C3_CONSOLE_RX)

    def open(self, number: int, *args: Any, **options: Any) -> UART:
        if not 0 <= number < COUNT[self._chip.name]:
            raise ValueError(f"UART({number}) does not exist")
        if number == 0:
            raise ValueError("UART(0) is the REPL")
        uart = self.by_number[number] = self.by_number.get(number) or UART(self._chip, self, number)
        uart.init(*args, **options)
        return uart

    def collect(self) -> None:
        """Bring every wire up to date, heard or not."""
        for wire in self._chip.world.wires.values():
            if wire.is_unused:
                continue
            uart = self._listener(wire)
            wire.admit(uart.head_start if uart else 0)
            wire.collect(self.gpio.requested, uart.receive if uart else None)

    def admit(self) -> None:
        for uart in self.by_number.values():
            if uart.wire and uart.wire.has_undated:
                uart.wire.admit(uart.head_start)

    def due(self, number: int) -> int:
        return self.by_number[number].due() if number in self.by_number else 0

    def close(self) -> None:
        for uart in self.by_number.values():
            uart.deinit()
            uart.has_ppp = uart.taken = False

    def _listener(self, wire: Wire) -> UART | None:
        for uart in self.by_number.values():
            if uart.wire is wire:
                return uart
        return None
