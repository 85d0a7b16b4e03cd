"""The small modules: machine, time, gc, os, errno, esp32, select, tls and _thread."""

import calendar
import time
from datetime import datetime, timedelta
from functools import partial
from typing import Any

from p1dongle.sim.clock import SECOND
from p1dongle.sim.esp32 import costs
from p1dongle.sim.esp32.api import Blocking, Errno, Exposed, Namespace, Reset, Source, Until, constructor
from p1dongle.sim.esp32.core import Core
from p1dongle.sim.esp32.gpio import Gpio, Pin
from p1dongle.sim.esp32.uart import UART, Uarts

EPOCH = datetime(2000, 1, 1)
EPOCH_UNIX = 946_684_800
TICKS_MASK = (1 << 30) - 1
RTC_MEMORY = 2048
RESET_CAUSES = {"power": 1, "hard": 2, "watchdog": 3, "soft": 5}
BOARDS = {
    "esp32": "Generic ESP32 module with ESP32",
    "esp32c3": "ESP32C3 module with ESP32C3",
    "esp32s3": "Generic ESP32S3 module with ESP32S3",
}
OS_FUNCTIONS = "chdir getcwd ilistdir listdir mkdir remove rename rmdir stat statvfs unlink urandom sep"
THREAD_FUNCTIONS = "LockType allocate_lock exit get_ident"
GC_FUNCTIONS = "disable enable isenabled threshold"
THRESHOLD = "lambda *size: gc.threshold(max(size[0], {})) if size and size[0] >= 0 else gc.threshold(*size)"
START_THREAD = "lambda *args: __import__('_threads').start(*args)"
MEM32 = "type('mem32', (), {'__setitem__': lambda _, *args: __import__('machine').write_register(*args)})()"
TLS_CONSTANTS = {"CERT_NONE": 0, "CERT_OPTIONAL": 1, "CERT_REQUIRED": 2}
TLS_CONSTANTS |= {"PROTOCOL_TLS_CLIENT": 0, "PROTOCOL_TLS_SERVER": 1}


class RTC(Exposed):
    """Runs on through every reset but a loss of power."""

    API = "datetime memory"

    def __init__(self, chip: Core) -> None:
        self._clock = chip.world.clock
        self._zero = self._clock.now
        self._memory = b""

    @property
    def microseconds(self) -> int:
        return self._clock.now - self._zero

    def datetime(self, parts: tuple[int, ...] | None = None) -> tuple[int, ...] | None:
        if parts is None:
            now = EPOCH + timedelta(microseconds=self.microseconds)
            return (
                now.year,
                now.month,
                now.day,
                now.weekday(),
                now.hour,
                now.minute,
                now.second,
                now.microsecond,
            )
        year, month, day, _, hour, minute, second, microsecond = parts
        seconds = mktime((year, month, day, hour, minute, second, 0, 0))
        self._zero = self._clock.now - seconds * SECOND - microsecond
        return None

    def memory(self, data: bytes | str | None = None) -> bytes | None:
        if data is None:
            return self._memory
        data = data.encode() if isinstance(data, str) else data
        if len(data) > RTC_MEMORY:
            raise ValueError("buffer too long")
        self._memory = data
        return None


class WDT(Exposed):
    API = "feed"

    def __init__(self, chip: Core) -> None:
        self._chip = chip
        self.timeout_ms = 0

    def arm(self, id: int = 0, timeout: int = 5000) -> "WDT":
        if id != 0 or timeout <= 0:
            raise ValueError("WDT timeout too short" if id == 0 else "")
        self.timeout_ms = timeout
        self.feed()
        return self

    def feed(self) -> None:
        self._chip.bites_at = self._chip.world.clock.now + self.timeout_ms * 1000


def mktime(parts: tuple[int, ...]) -> int:
    if len(parts) not in (8, 9):
        raise TypeError("mktime needs a tuple of length 8 or 9")
    return calendar.timegm(parts) - EPOCH_UNIX


def reset(cause: str) -> None:
    raise Reset(cause)


def machine_module(chip: Core, rtc: RTC, watchdog: WDT, gpio: Gpio, uarts: Uarts) -> Namespace:
    def freq(hertz: int | None = None) -> int | None:
        if hertz is None:
            return chip.megahertz * 1_000_000
        choices = (20, 40, 80, 160) if chip.name == "esp32c3" else (20, 40, 80, 160, 240)
        if hertz // 1_000_000 not in choices:
            raise ValueError("frequency must be one of " + ", ".join(f"{mhz}MHz" for mhz in choices))
        chip.megahertz = hertz // 1_000_000
        return None

    return Namespace(
        Pin=constructor(Pin, gpio.pin),
        UART=constructor(UART, uarts.open),
        WDT=constructor(WDT, watchdog.arm),
        RTC=constructor(RTC, lambda: rtc),
        freq=freq,
        mem32=Source(MEM32),
        write_register=uarts.write_register,  # only for mem32
        unique_id=lambda: chip.world.mac,
        reset=partial(reset, "hard"),
        soft_reset=partial(reset, "soft"),
        reset_cause=lambda: RESET_CAUSES[chip.cause],
        PWRON_RESET=1,
        HARD_RESET=2,
        WDT_RESET=3,
        DEEPSLEEP_RESET=4,
        SOFT_RESET=5,
    )


def time_module(chip: Core, rtc: RTC) -> Namespace:
    def sleep(unit: int, amount: float) -> Blocking[None]:
        if unit != SECOND and not isinstance(amount, int):
            raise TypeError("can't convert float to int")
        yield Until(chip.world.clock.now + max(int(amount * unit), 0))

    def gmtime(seconds: int | None = None) -> tuple[int, ...]:
        seconds = rtc.microseconds // SECOND if seconds is None else seconds
        return tuple(time.gmtime(seconds + EPOCH_UNIX))[:8]

    return Namespace(
        sleep=partial(sleep, SECOND),
        sleep_ms=partial(sleep, 1000),
        sleep_us=partial(sleep, 1),
        ticks_us=lambda: chip.ticks_us & TICKS_MASK,
        time_ns=lambda: rtc.microseconds * 1000,
        gmtime=gmtime,
        localtime=gmtime,
        mktime=mktime,
    )


def small_modules(chip: Core, rtc: RTC, watchdog: WDT, gpio: Gpio, uarts: Uarts) -> dict[str, Exposed]:
    def native(module: str, names: str) -> dict[str, Any]:
        return {name: Source(f"{module}.{name}") for name in names.split()}

    def stack_size(size: int = 0) -> int:
        before = chip.thread_stack
        chip.thread_stack = max(size, costs.LEAST_THREAD_STACK) if size else costs.THREAD_STACK
        return before

    uname = Namespace(
        sysname="esp32", nodename="esp32", release="1.29.0", version="simulated", machine=BOARDS[chip.name]
    )
    tls = TLS_CONSTANTS | {"SSLContext": Source("__import__('_tls').SSLContext")}
    collector = native("gc", GC_FUNCTIONS)
    if chip.world.least_garbage:
        collector["threshold"] = Source(THRESHOLD.format(chip.world.least_garbage))
    numbers = {error.name: error.value for error in Errno}
    return {
        "machine": machine_module(chip, rtc, watchdog, gpio, uarts),
        "time": time_module(chip, rtc),
        "os": Namespace(uname=lambda: uname, sync=lambda: None, **native("os", OS_FUNCTIONS)),
        "gc": Namespace(**collector),
        "errno": Namespace(errorcode={number: name for name, number in numbers.items()}, **numbers),
        "esp32": Namespace(HEAP_DATA=4, HEAP_EXEC=1, idf_heap_info=Source("idf_heap_info")),
        "select": Namespace(POLLIN=1, POLLOUT=4, POLLERR=8, POLLHUP=16),
        "tls": Namespace(__all__=list(tls), **tls),
        "_thread": Namespace(
            start_new_thread=Source(START_THREAD),
            stack_size=stack_size,
            **native("_thread", THREAD_FUNCTIONS),
        ),
    }
