"""Notes the registers once a quarter of an hour, for the dashboard's day and month charts."""

from micropython import const

from firmware.part import Part
from firmware.runtime.lazy import borrow

if False:  # types only
    from collections.abc import Iterable

    from meterport.reading import Reading

_QUARTER_S = const(900)
_CLOCK_SLACK_S = const(300)


class Quarters(Part):
    routes = ("/api/quarters", "/api/quarters.csv")
    problem = ""
    _quarter = -1  # of the last record
    _peak = -1  # unknown

    def on_reading(self, reading: "Reading") -> None:
        now, clock = reading.time, self.hub.clock
        if clock.source == "network" and (now is None or abs(now - (clock.now() or 0)) > _CLOCK_SLACK_S):
            now = clock.now()
        if now is None:
            return
        # A clock that wavers back into the last quarter must not write a record each time.
        # A short HAN list only repeats the last hour's totals.
        if not 0 <= self._quarter - now // _QUARTER_S <= 1 and not reading.partial:
            self._note(now, reading)
        power = reading.get("power_import_w")
        if power is not None and power > self._peak:
            self._peak = power

    def _note(self, now: int, reading: "Reading") -> None:
        self._quarter = now // _QUARTER_S
        peak, self._peak = self._peak, -1
        _, ratio = borrow("firmware.settings.ratios").product(self.settings)
        self.problem = borrow("firmware.journal.weeks").note(now, reading, peak, ratio)

    def serve(self, path: str, query: "dict[str, str]") -> "tuple[str, Iterable[str]]":
        return borrow("firmware.journal.usage").answer(path.endswith(".csv"), query)

    def status(self) -> "dict | None":
        return {"problem": self.problem} if self.problem else None
