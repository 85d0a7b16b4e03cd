"""Notes the registers once a quarter of an hour, and sees to what follows: daily totals and the price."""

from micropython import const

from firmware.journal.running import Running
from firmware.part import Part
from firmware.runtime.lazy import borrow
from firmware.runtime.room import in_turn

if False:  # types only
    from collections.abc import Iterable

    from firmware.hub import Hub
    from meterport.reading import Reading

_QUARTER_S = const(900)
_BREATH_MS = const(100)  # between chores, so that an admin call gets its turn


class Quarters(Part):
    routes = ("/api/quarters", "/api/quarters.csv", "/api/days", "/api/prices", "/api/contracts")
    _due = False  # there are chores to do

    def __init__(self, hub: "Hub") -> None:
        super().__init__(hub)
        self._running = Running()

    def on_prices(self, _: None = None) -> None:
        self._due = True
        self.wake()

    def on_network(self, _: None) -> None:
        if self.hub.broker:  # it has just come, and needs the price
            self.on_prices()

    def on_reading(self, reading: "Reading") -> None:
        now, running = reading.time, self._running
        if now is None or self.hub.awaits_time():
            return
        # A clock that wavers back into the last quarter must not write a record each time.
        # A short HAN list only repeats the last hour's totals.
        if not 0 <= running.quarter - now // _QUARTER_S <= 1 and not reading.partial:
            running.quarter = now // _QUARTER_S
            peak, running.peak = running.peak, -1
            running.problem = borrow("firmware.journal.weeks").note(self.hub, now, peak)
            self.on_prices()
        power, tariff = reading.get("power_import_w"), reading.get("tariff")
        if power is not None and power > running.peak:
            running.peak = power
        if tariff != running.tariff:
            running.tariff = tariff
            self.on_prices()

    async def run(self) -> None:
        while True:
            # The price also changes while the meter is silent.
            left = _QUARTER_S - (self.hub.clock.now() or 0) % _QUARTER_S
            await self.sleep(_BREATH_MS if self._due else 1000 * left)
            self._due = False
            await in_turn("firmware.journal.chores", "run", self.hub, self._running, self.on_prices)

    def serve(self, path: str, query: "dict[str, str]") -> "tuple[str, Iterable[str]]":
        return borrow("firmware.journal.chores").serve(self.hub, self._running, path, query)

    def status(self) -> "dict | None":
        return {"problem": self._running.problem} if self._running.problem else None
