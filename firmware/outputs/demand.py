"""The energy imported in the running quarter or hour of the clock, in watt-seconds."""

from micropython import const

if False:  # types only
    from meterport.reading import Reading

_HOUR = const(3600)
_SKEW_S = const(120)  # between a meter's clock and the network's; also how late an hourly list may be
_BRIDGE_S = const(300)  # the longest that a power is taken to have lasted
_RESET_S = const(5)  # a meter may show the last quarter's average for a moment

SAVED = (
    "start",
    "time",
    "used",
    "power",
    "partial",
    "source",
    "register",
    "register_at",
    "estimate",
    "closed",
)


class Demand:
    """Whoever reads `closed` empties it."""

    def __init__(self, length: int) -> None:
        self.length = length
        self.start = self.time = self.used = self.power = 0
        self.partial = True  # some of this period's use is unknown, and left out
        self.source = "power"
        self.register: "int | None" = None  # Wh, at `register_at`
        self.register_at = 0
        self.estimate: "list[int] | None" = None  # the last period, until an hourly register tells better
        self.closed: "list[list[int]]" = []  # [start, mean watts]

    def add(self, reading: "Reading", now: int, offset: int, max_watts: int) -> None:
        if 0 < self.time - now < _SKEW_S:
            now = self.time
        start = now - (now + offset) % self.length
        register = reading.get("energy_import_kwh", 3)
        gained = None
        if register is not None and self.register is not None:
            gained = (register - self.register) * _HOUR
            if gained < 0 or gained // (abs(now - self.register_at) + _BRIDGE_S) > max_watts:
                gained = None  # another meter
        live = reading.protocol == "dsmr"  # a HAN meter may send its registers only on the hour
        self._advance(now, start, gained if live else None)
        if live:
            self.register, self.register_at = register, now
        elif self.length == _HOUR and self.register_at != start and register is not None:
            if not reading.partial and now - start < _SKEW_S:
                if gained is not None and start - self.register_at == _HOUR:
                    self.estimate = [self.register_at, gained // _HOUR]
                self.register, self.register_at = register, start
        awaited = not live and start - self.register_at == _HOUR == self.length and now - start < _SKEW_S
        if self.estimate and not awaited:
            self.closed.append(self.estimate)
            self.estimate = None
        power = reading.get("power_import_w")
        self.power = max(0, (reading.get("power_w") or 0) if power is None else power)
        self.source = "register" if live and register is not None else "power"
        average = None if self.length == _HOUR else reading.get("average_demand_import_w")
        if average is not None:
            self.source = "meter"
            if now - start >= _RESET_S:
                self.used, self.partial = average * self.length, False

    def _advance(self, now: int, start: int, gained: "int | None") -> None:
        """What was gained since the last reading is shared out evenly over that time."""
        length, elapsed = self.length, now - self.time
        known = gained is not None or 0 <= elapsed <= _BRIDGE_S
        if gained is None:
            gained = self.power * elapsed if known else 0
        if start == self.start:
            self.used += gained
            self.partial = self.partial or not known
        else:
            end = self.start + length
            if self.start and start > self.start:
                if self.estimate:
                    self.closed.append(self.estimate)
                self.estimate = [self.start, (self.used + gained * (end - self.time) // elapsed) // length]
                if known and start > end:
                    self.closed.append([end, gained // elapsed])
            self.partial = not (known and elapsed > 0) and now > start
            self.used = 0 if elapsed <= 0 else gained * (now - start) // elapsed
            self.start = start
        self.time = now
