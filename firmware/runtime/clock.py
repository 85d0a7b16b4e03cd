"""The dongle's idea of UTC: from the network if it can, else from the meter."""

import time

import machine
from micropython import const

from firmware.runtime import storage

if False:  # types only
    from meterport.reading import Reading

UNIX_2000 = const(946_684_800)  # the dongle counts its seconds from 2000, and the API from 1970

_SET_AFTER = const(788_918_400)  # 2024-12-31; an ESP32 starts in 2000
_METER_DRIFT_S = const(5)
_WRONG_S = const(300)  # a meter that is further off than this has the wrong time
_FORMAT = const(1)


class Clock:
    _saves_left = 4  # a meter's clock may flap
    _odd_drift = 0  # of the meter's last time, if that was far from ours
    is_tentative = False  # it rests on the word of a single message

    def __init__(self) -> None:
        # Kept in flash, because after a power cut the meter speaks long before the network does.
        self._meter_is_wrong = storage.load("clock", {"meter_is_wrong": False})["meter_is_wrong"]
        # The real-time clock runs on through a reset, though not through a power cut.
        self.source = "kept" if time.time() > _SET_AFTER else None

    def now(self) -> "int | None":
        """Seconds since 2000."""
        return time.time() if self.source else None

    def set(self, seconds: int, source: str) -> None:
        """Sets the real-time clock, because TLS checks certificates against it."""
        year, month, day, hour, minute, second, weekday, _ = time.gmtime(seconds)
        machine.RTC().datetime((year, month, day, weekday, hour, minute, second, 0))
        self.source, self.is_tentative = source, False

    def compare(self, reading: "Reading", has_server: bool) -> None:
        """Give the reading our time if it has none or a wrong one, or take its time if we have no better."""
        stated = reading.time
        if stated is not None and self.source == "network":
            self._judge_meter(abs(stated - time.time()) > _WRONG_S)
        if stated is None or has_server and self._meter_is_wrong:
            reading.set_time(self.now())
            reading.network_time = self.source in ("network", "kept")
        elif self.source != "network" and (self.source or stated > _SET_AFTER):
            if abs(stated - time.time()) > _METER_DRIFT_S:
                self._follow_meter(reading, stated)
            else:
                self._odd_drift, self.is_tentative = 0, False

    def _follow_meter(self, reading: "Reading", stated: int) -> None:
        """A clock that has proved itself jumps only when two messages in a row agree."""
        drift = stated - time.time()
        is_odd = abs(drift) > _WRONG_S and abs(drift - self._odd_drift) > _WRONG_S
        self._odd_drift = drift
        if is_odd and self.source and not self.is_tentative:
            reading.set_time(self.now())
            reading.network_time = False
        elif stated > _SET_AFTER:
            self.set(stated, "meter")
            self._odd_drift, self.is_tentative = 0, is_odd

    def _judge_meter(self, is_wrong: bool) -> None:
        if is_wrong != self._meter_is_wrong and self._saves_left:
            self._saves_left -= 1
            storage.save("clock", {"version": _FORMAT, "meter_is_wrong": is_wrong})
        self._meter_is_wrong = is_wrong
