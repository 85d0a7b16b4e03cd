"""Holds back a register that falls or leaps, because a receiver would book that as real use.

Only the everyday case is here. The rest is in `baselines.py`, which is in memory only while needed.
Values are in thousandths of their unit. Time is the guard's own count of seconds, which each reading
advances by the most that any clock claims to have passed.
"""

from micropython import const

from firmware.part import Part
from firmware.runtime import storage
from firmware.runtime.lazy import borrow

if False:  # types only
    from typing import Any

    from firmware.hub import Hub
    from meterport.reading import Reading

_SAVE_EVERY_S = const(900)
_SAVE_BUDGET_S = const(450)  # 192 saves a day at most, however often a baseline is new
_SPARE_SAVES = const(4)
_LEEWAY_S = const(300)  # for coarse registers, and for clocks that disagree
_HOUR = const(3600)

# A baseline is [name, most that an hour can add, value, since, meter's id, submeter's time].
_VALUE = const(2)
_SINCE = const(3)  # when the value was last known to be current
_STAMP = const(5)


class Guard(Part):
    def __init__(self, hub: "Hub") -> None:
        super().__init__(hub)
        self.held = self.layout = self._saves = 0
        self.unsaved = False
        self.suspects: "dict[str, list[int]]" = {}
        self._uptime = self._saved_at = hub.uptime  # the first is that of the last reading
        self._rare: "Any" = None
        self.state: "dict[str, Any]" = self._rules().load(hub.settings)

    def _rules(self) -> "Any":
        self._rare = self._rare or borrow("firmware.meter.baselines")
        return self._rare

    def screen_reading(self, reading: "Reading") -> None:
        now = self._advance(reading)
        try:
            if reading.layout() != self.layout:
                self._rules().add_new(self, reading, now)
            self._screen(reading, now)
        except MemoryError:  # unjudged is not the same as sound
            for baseline in self.state["baselines"]:
                reading.drop(baseline[0])
            raise
        if self._should_save():
            self.wake()

    def _screen(self, reading: "Reading", now: int) -> None:
        held = self.held
        for baseline in self.state["baselines"]:
            name, flow, last, since, known_id, known_stamp = baseline
            value = reading.get(name, 3)
            if value is None:
                continue
            meter_id, stamp = reading.meter_id, None
            # A HAN meter or a submeter may bring its registers up to date only once an hour.
            lag = 0 if reading.protocol == "dsmr" else _HOUR
            if "energy" not in name:
                medium = name[: name.find("_")]
                meter_id, stamp = reading.text(medium + "_meter_id"), reading.text(medium + "_timestamp")
                lag = _HOUR
            if (meter_id or known_id) != known_id or not self.allows(value - last, now - since, flow):
                if not self._rules().judge(self, reading, baseline, meter_id, now, lag):
                    continue
            if value != last:
                baseline[_VALUE], baseline[_SINCE] = value, now
            elif not stamp or stamp != known_stamp:
                # Standing still earns no right to leap, unless a submeter is out of touch.
                baseline[_SINCE] = max(since, now - lag)
            baseline[_STAMP] = stamp
            self.suspects.pop(name, None)
        if self.held == held:
            self._rare = None

    def allows(self, rise: int, seconds: int, flow: int) -> bool:
        return 0 <= rise * _HOUR <= flow * (seconds + _LEEWAY_S)

    def _advance(self, reading: "Reading") -> int:
        hub, clocks = self.hub, self.state["clocks"]
        step, self._uptime = hub.uptime - self._uptime, hub.uptime
        for index, time in (1, reading.time), (2, hub.clock.now()):
            if time:
                step = max(step, time - (clocks[index] or time))
                clocks[index] = time
        clocks[0] += step
        return clocks[0]

    def _should_save(self) -> bool:
        due = self.unsaved or self._uptime - self._saved_at >= _SAVE_EVERY_S
        return due and self._saves < _SPARE_SAVES + self._uptime // _SAVE_BUDGET_S

    async def run(self) -> None:
        """Saves here, so that no reading waits for the flash."""
        while True:
            await self.sleep()
            if self._should_save():
                self._saves, self._saved_at = self._saves + 1, self._uptime
                self.stop()

    def stop(self) -> None:
        self.unsaved = False
        storage.save("guard", self.state)

    def status(self) -> dict:
        return {"held": self.held, "holding": list(self.suspects)}
