"""Everything that a report shows, gathered as the rows stream by. Memory grows with days, not rows."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from p1dongle.collector import gaps
from p1dongle.collector.energy import Register, day_of
from p1dongle.collector.load import Load
from p1dongle.collector.payload import Row, fields_of
from p1dongle.collector.selection import DAY_S, Selection

PLOT_POINTS = 600
PHASES = (1, 2, 3)
POWER = {"power_w": "Net"}
CURRENTS = {f"current_l{phase}_a": f"L{phase}" for phase in PHASES} | {"current_a": "Overall"}
VOLTAGES = {f"voltage_l{phase}_v": f"L{phase}" for phase in PHASES} | {"voltage_v": "Overall"}
REGISTERS = {
    "energy_import_kwh": ("Imported", "kWh"),
    "energy_export_kwh": ("Exported", "kWh"),
    "gas_m3": ("Gas", "m³"),
    "water_m3": ("Water", "m³"),
    "heat_gj": ("Heat", "GJ"),
}
_PLOTTED = (*POWER, *CURRENTS, *VOLTAGES)
_NUMBERS = (int, Decimal)


@dataclass(slots=True)
class Point:
    """A field over one slice of a plot. It keeps the extremes, so that no spike is averaged away."""

    first: int
    last: int
    low: float
    high: float
    total: float = 0.0
    count: int = 0

    def add(self, time: int, value: float) -> None:
        self.last = time
        self.total += value
        self.count += 1
        if value < self.low:
            self.low = value
        elif value > self.high:
            self.high = value


class Summary:
    def __init__(self, selection: Selection, gap_s: int | None = None) -> None:
        first, last = selection.first(), selection.last()
        assert first and last, "a selection is never empty"
        self.meter, self.first, self.last = selection.meter, first, last
        self.gap_s = gap_s or gaps.longest_normal_interval(selection)
        self.slice_s = (last.time - first.time) // PLOT_POINTS + 1
        self.count = self.untimed = 0
        self.traces: defaultdict[str, dict[int, Point]] = defaultdict(dict)
        self.registers: defaultdict[str, Register] = defaultdict(Register)
        self.load = Load(self.gap_s)
        self.silences = gaps.Gaps()
        self.covered_s: Counter[int] = Counter()  # by day
        self.day_length_s: dict[int, int] = {}
        self._gather(selection)
        self.losses = gaps.losses(selection)

    def _gather(self, selection: Selection) -> None:
        previous = self.first
        for row in selection.scan("summing up"):
            self._advance(previous, row)
            self._add(row, fields_of(row))
            previous = row
        if following := selection.following():
            fields = fields_of(following)
            for name, register in self.registers.items():
                if type(fields.get(name)) in _NUMBERS:
                    register.close(following, fields[name], _submeter(fields, name))
        self.load.finish()

    def _advance(self, previous: Row, row: Row) -> None:
        day = day_of(row)
        self.day_length_s.setdefault(day, DAY_S)
        if row.utc_offset != previous.utc_offset and day == day_of(previous):
            self.day_length_s[day] += previous.utc_offset - row.utc_offset
        if row.time - previous.time > self.gap_s:
            self.silences.add(gaps.silence(previous, row))
        else:
            self.covered_s[day_of(previous)] += row.time - previous.time

    def _add(self, row: Row, fields: dict[str, Any]) -> None:
        self.count += 1
        self.untimed += row.time_source == "collector"
        if "power_w" not in fields:  # a meter that tells only what is imported
            fields["power_w"] = fields.get("power_import_w")
        index = (row.time - self.first.time) // self.slice_s
        for name in _PLOTTED:
            if type(fields.get(name)) in _NUMBERS:
                value, trace = float(fields[name]), self.traces[name]
                if index not in trace:
                    trace[index] = Point(row.time, row.time, value, value)
                trace[index].add(row.time, value)
                if name == "power_w":
                    self.load.add(row, max(value, 0.0))
        for name in REGISTERS:
            if type(fields.get(name)) in _NUMBERS:
                self.registers[name].add(row, fields[name], _submeter(fields, name))


def _submeter(fields: dict[str, Any], register: str) -> object:
    """`gas_meter_id` for `gas_m3`, and so on. Electricity has none."""
    return fields.get(register.rpartition("_")[0] + "_meter_id")
