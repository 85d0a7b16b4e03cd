"""What a report shows beside the use, gathered as the rows stream by. Memory grows with days, not rows."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from p1dongle.collector import gaps, packs
from p1dongle.collector.load import Load
from p1dongle.collector.payload import Row, fields_of
from p1dongle.collector.periods import day_of
from p1dongle.collector.selection import END_OF_TIME, Selection, together

PLOT_POINTS = 600
PHASES = (1, 2, 3)
POWER = {"power_w": "Net"}
CURRENTS = {f"current_l{phase}_a": f"L{phase}" for phase in PHASES} | {"current_a": "Overall"}
VOLTAGES = {f"voltage_l{phase}_v": f"L{phase}" for phase in PHASES} | {"voltage_v": "Overall"}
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
    """Of one meter, or of meters that have followed each other. Each has readings.

    A silence after `start` or before `end` is a gap like any other.
    """

    def __init__(
        self,
        selections: Sequence[Selection],
        gap_s: int | None = None,
        start: int = -END_OF_TIME,
        end: int = END_OF_TIME,
    ) -> None:
        ends = [row for each in selections for row in (each.first(), each.last()) if row]
        self.first, self.last = min(ends, key=packs.order), max(ends, key=packs.order)
        self.meters = [selection.meter for selection in selections]
        self.gap_s = gap_s or max(map(gaps.longest_normal_interval, selections))
        self.slice_s = (self.last.time - self.first.time) // PLOT_POINTS + 1
        self.count = self.untimed = 0
        self.traces: defaultdict[str, dict[int, Point]] = defaultdict(dict)
        self.load = Load(self.gap_s)
        self.silences = gaps.Gaps()
        self.covered_s: Counter[int] = Counter()  # by day
        self._gather(selections)
        if start != -END_OF_TIME:
            self._advance(self.first._replace(time=start), self.first)
        if end != END_OF_TIME and end > self.last.time:
            self._advance(self.last, self.last._replace(time=end))
        self.losses = gaps.losses(selections)

    def _gather(self, selections: Sequence[Selection]) -> None:
        previous = self.first
        for row in together(selections, "summing up"):
            self._advance(previous, row)
            self._add(row, fields_of(row))
            previous = row
        self.load.finish()

    def _advance(self, previous: Row, row: Row) -> None:
        if row.time - previous.time > self.gap_s:
            self.silences.add(gaps.silence(previous, row))
        else:
            self.covered_s[day_of(previous.time, previous.utc_offset)] += row.time - previous.time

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
