"""One register's use in each period. Every rise is booked whole, so the periods add up to the last digit."""

from bisect import bisect_right
from decimal import Decimal

from p1dongle.collector.counter import Sample

# A value from this close to the edge of a period is taken for the value at the edge.
NEAR_S = 60


class Ledger:
    """Period `n` runs from `edges[n]` to `edges[n + 1]`. Use outside all edges has a number too."""

    def __init__(self, edges: list[int]) -> None:
        self.use: dict[int, Decimal | int] = {}
        self.estimated: set[int] = set()
        self.restarted: set[int] = set()
        self._edges = edges

    def book(self, earlier: Sample, later: Sample) -> None:
        if earlier == later:
            return
        period, value = self._period(earlier.time), earlier.value
        while period + 1 < len(self._edges) and (edge := self._edges[period + 1]) <= later.time:
            if later.time - edge <= NEAR_S:
                self._add(period, later.value - value)
                return
            if edge - earlier.time > NEAR_S:
                at_edge = _between(earlier, later, edge)
                self._add(period, at_edge - value)
                value = at_edge
                if later.value != earlier.value:
                    self.estimated.update((period, period + 1))
            period += 1
        self._add(period, later.value - value)

    def note_restart(self, time: int) -> None:
        self.restarted.add(self._period(time))

    def _period(self, time: int) -> int:
        return bisect_right(self._edges, time) - 1

    def _add(self, period: int, use: Decimal | int) -> None:
        self.use[period] = self.use.get(period, 0) + use


def _between(earlier: Sample, later: Sample, time: int) -> Decimal:
    """The value if use was even, to a thousandth, or to as many decimals as the register has."""
    rise = Decimal("0.000") + later.value - earlier.value
    return earlier.value + (rise * (time - earlier.time) / (later.time - earlier.time)).quantize(rise)
