"""Capacity tariffs: follows the running period, and warns before it raises the bill.

The month's bookkeeping is in `peaks.py`.
"""

import json

from micropython import const

from firmware.outputs.demand import SAVED, Demand
from firmware.part import Part
from firmware.runtime import storage
from meterport.timestamps import Zone

if False:  # types only
    from typing import Any

    from firmware.hub import Hub
    from meterport.reading import Reading

_MAX_WATTS = const(120_000)  # before the transformer ratios
_CONFIRM_S = const(10)  # a motor's start is no reason to warn
_URGENT_S = const(60)
_PUBLISH_S = const(5)
_SAVE_EVERY_S = const(900)
_SAVE_BUDGET_S = const(450)  # 192 saves a day at most, whatever the meter's clock does
_SPARE_SAVES = const(8)
_SPARE_FOR_PEAKS = const(64)


class Capacity(Part):
    routes = ("/api/capacity",)
    on_network = Part.wake

    def __init__(self, hub: "Hub") -> None:
        from firmware.outputs import peaks
        from firmware.settings.ratios import product

        super().__init__(hub)
        self.zone = Zone(self.settings["time.zone"])
        self._max_watts = _MAX_WATTS * product(self.settings)[0]
        self.demand = Demand(900 if self.settings["capacity.region"] == "flanders" else 3600)
        self.figures: "dict[str, Any]" = {}  # of the month
        self.warning = self._told = False
        self._spare = 0  # how far a waiting save may overdraw the budget; 0 if none waits
        self._booked: "Any" = None
        self._risk_since = self._warned_in = self._load = 0
        self.state: "dict[str, Any]" = peaks.load(self.settings, self.demand)
        if self.demand.start:
            self._book(None)

    def _book(self, reading: "Reading | None") -> bool:
        """True if a peak has changed."""
        from firmware.outputs import peaks

        before = dict(self.state["peaks"])
        self.figures = peaks.book(self.hub, self.state, self.demand, self.zone, reading)
        return dict(self.state["peaks"]) != before

    def on_reading(self, reading: "Reading") -> None:
        now, demand = reading.time, self.demand
        if now is None or self.hub.awaits_time():
            return
        quarter = demand.time // _SAVE_EVERY_S
        demand.add(reading, now, self.zone.offset(now), self._max_watts)
        occasion = (demand.time // _SAVE_EVERY_S, reading.get("peak_demand_import_w"))
        if demand.closed or occasion[0] != quarter:
            self._spare = self._spare or _SPARE_SAVES
        if demand.closed or occasion != self._booked:
            if self._book(reading):
                self._spare = _SPARE_FOR_PEAKS
            self._booked = occasion
        self._judge()
        if self._spare or self.warning != self._told:
            self.wake()

    def _left(self) -> "tuple[int, int]":
        """Watt-seconds to the limit, and seconds to the period's end."""
        demand = self.demand
        allowed = self.figures["limit_w"] * demand.length
        return allowed - demand.used, demand.start + demand.length - demand.time

    def _judge(self) -> None:
        """Warn when the present power would reach the limit within a third of a period.

        The warning stays until the load that raised it would fit again, so obeying it cannot make it flap.
        """
        demand = self.demand
        if "limit_w" not in self.figures:
            self.warning = False
            return
        energy, seconds = self._left()
        if energy >= demand.power * min(seconds, demand.length // 3):
            self._risk_since = 0
            if self._warned_in != demand.start or energy > self._load * seconds:
                self.warning, self._load = False, 0
            return
        self._risk_since = self._risk_since or demand.time
        if demand.time - self._risk_since >= _CONFIRM_S or energy < demand.power * min(seconds, _URGENT_S):
            self.warning, self._warned_in = True, demand.start
            self._load = max(self._load, demand.power + demand.power // 8)

    def capacity_report(self) -> "dict[str, Any]":
        demand = self.demand
        length, elapsed = demand.length, demand.time - demand.start
        report = {"region": self.state["region"], "period_s": length}
        report.update(self.figures)
        if self.figures and self.hub.is_fresh():
            report.update(
                elapsed_s=elapsed,
                average_w=demand.used // length,
                forecast_w=(demand.used + demand.power * (length - elapsed)) // length,
                warning=self.warning,
                partial=demand.partial,
                source=demand.source,
            )
            if "limit_w" in report:
                energy, seconds = self._left()
                if energy <= 0 or not demand.partial:  # what is unknown may have used it all up
                    report["headroom_w"] = max(0, energy // seconds)
        return report

    def serve(self, path: str, query: "dict[str, str]") -> "tuple[str, tuple[str]]":
        report = self.capacity_report()
        report["peaks"] = [{"period": name, "power_w": watts} for name, watts in self.state["peaks"]]
        return "application/json", (json.dumps(report),)

    async def run(self) -> None:
        hub = self.hub
        due = saves = 0
        while True:
            await self.sleep(1000 * max(1, due - hub.uptime) if hub.broker else _SAVE_BUDGET_S * 1000)
            if self._spare and saves < self._spare + hub.uptime // _SAVE_BUDGET_S:
                saves += 1
                self._save(False)
            if hub.broker and (self.warning != self._told or hub.uptime >= due):
                self._told = self.warning
                due = hub.uptime + max(_PUBLISH_S, self.settings["mqtt.interval"], hub.batching())
                await hub.send("capacity", json.dumps(self.capacity_report()))

    def on_save(self, _: None) -> None:
        self._save(False)

    def stop(self) -> None:
        self._save(True)

    def _save(self, is_last: bool) -> None:
        self._spare = 0
        saved = self.state["demand"] = {name: getattr(self.demand, name) for name in SAVED}
        if not is_last and saved["source"] == "power":
            saved["partial"] = True  # after a power cut, no register can tell what was drawn since
        storage.save(self.state["region"], self.state)
        del self.state["demand"]
