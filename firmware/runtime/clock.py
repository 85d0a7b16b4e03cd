"""The dongle's idea of UTC: from the network if it can, else from the meter."""

import time

import machine
from micropython import const

if False:  # types only
    from meterport.reading import Reading

_SET_AFTER = const(788_918_400)  # 2024-12-31; an ESP32 starts in 2000
_METER_DRIFT_S = const(5)


class Clock:
    def __init__(self) -> None:
        # The real-time clock runs on through a reset, though not through a power cut.
        self.source = "kept" if time.time() > _SET_AFTER else None

    def now(self) -> "int | None":
        """Seconds since 2000."""
        return time.time() if self.source else None

    def set(self, seconds: int, source: str) -> None:
        """Sets the real-time clock, because TLS checks certificates against it."""
        year, month, day, hour, minute, second, weekday, _ = time.gmtime(seconds)
        machine.RTC().datetime((year, month, day, weekday, hour, minute, second, 0))
        self.source = source

    def compare(self, reading: "Reading") -> None:
        """Give the reading our time if it has none, or take its time if we have no better."""
        if reading.time is None:
            if self.source:
                reading.set_time(time.time())
        elif self.source != "network" and reading.time > _SET_AFTER:
            if abs(reading.time - time.time()) > _METER_DRIFT_S:
                self.set(reading.time, "meter")
