"""Holds back a register that falls or leaps, because a receiver would book that as real use.

Only the everyday case is here. `baselines.py` judges the rest.
Values are in thousandths of their unit. Time is the guard's own count of seconds, which each reading
advances by the most that any clock claims to have passed.
"""

from micropython import const

from firmware.meter.baselines import (
    LEAPS_AN_HOUR,
    RESCALED,
    accept_held,
    add_new,
    describe_held,
    judge,
    load_state,
    may_rise,
    note_leap,
)
from firmware.part import Part
from firmware.runtime import storage

if False:  # types only
    from typing import Any

    from firmware.hub import Hub
    from firmware.meter.hourly import Hourly
    from meterport.reading import Reading

_SAVE_EVERY_S = const(900)
_SAVE_BUDGET_S = const(450)  # 192 saves a day at most, however often a baseline is new
_SPARE_SAVES = const(4)
_HOUR = const(3600)

# A baseline is [name, most that an hour can add, value, since, meter's id, submeter's time].
_VALUE = const(2)
_SINCE = const(3)  # when the value was last known to be current
_ID = const(4)
_STAMP = const(5)


class Guard(Part):
    held = _layout = _saves = 0
    _unsaved = False
    _hourly: "Hourly | None" = None

    def __init__(self, hub: "Hub") -> None:
        super().__init__(hub)
        self._uptime = self._saved_at = hub.uptime  # the first is that of the last reading
        self.state: "dict[str, Any]" = load_state(hub.settings)

    def screen_reading(self, reading: "Reading") -> None:
        now, state = self._advance(reading), self.state
        try:
            if reading.layout() != self._layout:
                self._unsaved |= add_new(state, reading, now)
                self._layout = reading.layout()
            if reading.partial and not self._hourly:
                from firmware.meter.hourly import Hourly

                self._hourly = Hourly(self._uptime)
            if self._hourly:
                self._hourly.add_power(reading, self._uptime)
            self._screen(reading, now)
            if state["restarts"]:
                reading.set("register_restarts", state["restarts"])
        except MemoryError:  # unjudged is not the same as sound
            for baseline in state["baselines"]:
                reading.drop(baseline[0])
            raise
        if self._hourly:
            self._hourly.add_estimates(reading, state["restarts"])
        if self._should_save():
            self.wake()

    def _screen(self, reading: "Reading", now: int) -> None:
        state = self.state
        for baseline in state["baselines"]:
            name, flow, last, since, known_id, known_stamp = baseline
            value = reading.get(name, 3)
            if value is None:
                continue
            meter_id, stamp = reading.meter_id, None
            # A HAN meter or a submeter may bring its registers up to date only once an hour.
            lag = 0 if reading.protocol == "dsmr" else _HOUR
            if "energy" not in name:
                if not value and not last:  # a submeter that is not paired yet shows 0 too
                    reading.drop(name)
                    continue
                medium = name[: name.rfind("_")]  # "water", or "water_2"
                meter_id, stamp = reading.text(medium + "_meter_id"), reading.text(medium + "_timestamp")
                lag = _HOUR
            explained = not self._hourly or self._hourly.explains(name, value, flow)
            is_ordinary = explained and may_rise(value - last, now - since, flow)
            is_same_meter = (meter_id or known_id) == known_id and known_id != RESCALED
            restarts = state["restarts"]
            if not is_ordinary or not is_same_meter or name in state["suspects"]:
                if not judge(state, reading, baseline, meter_id, now, lag, explained):
                    self.held += 1
                    continue
                self._unsaved |= state["restarts"] != restarts or baseline[_ID] != known_id or value < last
            if value - last > flow // LEAPS_AN_HOUR and state["restarts"] == restarts:
                note_leap(state, name, last, value)
            if value != last:
                baseline[_VALUE], baseline[_SINCE] = value, now
            elif not stamp or stamp != known_stamp:
                # Standing still earns no right to leap, unless a submeter is out of touch.
                baseline[_SINCE] = max(since, now - lag)
            baseline[_STAMP] = stamp

    def on_accept(self, shown: "dict[str, int] | None") -> None:
        accept_held(self.state, shown)
        self.stop()

    def held_registers(self) -> "list[str]":
        return list(self.state["suspects"])

    def on_save(self, _: None) -> None:
        self.stop()

    def register_offsets(self) -> "dict[str, int]":
        return self.state["offsets"]

    def register_restarts(self) -> int:
        return self.state["restarts"]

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
        due = self._unsaved or self._uptime - self._saved_at >= _SAVE_EVERY_S
        return due and self._saves < _SPARE_SAVES + self._uptime // _SAVE_BUDGET_S

    async def run(self) -> None:
        """Saves here, so that no reading waits for the flash."""
        while True:
            await self.sleep()
            if self._should_save():
                self._saves, self._saved_at = self._saves + 1, self._uptime
                self.stop()

    def stop(self) -> None:
        self._unsaved = False
        storage.save("guard", self.state)

    def status(self) -> dict:
        status = {"held": self.held, "holding": self.held_registers()}
        if status["holding"]:
            status["values"] = describe_held(self.state)
        return status
