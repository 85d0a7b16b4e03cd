"""Registers' use in each period. Every rise is booked whole, so the periods add up to the last digit.

`export`, `report`, `statement` and the table `quarters` all book here.
"""

import decimal
from bisect import bisect_right
from contextlib import AbstractContextManager
from dataclasses import dataclass
from decimal import Decimal

from p1dongle.collector.counter import Sample
from p1dongle.collector.periods import HOUR_S, QUARTER_S
from p1dongle.collector.registers import MAX_AGE_S, is_main, is_of_submeter
from p1dongle.collector.selection import DAY_S, END_OF_TIME, MAX_GAP_S

# A value from this close to the edge of a period is taken for the value at the edge.
NEAR_S = 60
# Some meters renew their registers only once an hour. A longer step is a gap.
MAX_STEP_S = HOUR_S + NEAR_S
# A register that has gone is missed for this long, as its gas meter may have been removed.
# Total import is missed for ever.
MISSED_FOR_S = 31 * DAY_S
_DIGITS = 200  # enough for any numbers that the collector stores


def exactly() -> AbstractContextManager[decimal.Context]:
    """In this block, sums and differences are not rounded."""
    return decimal.localcontext(prec=_DIGITS)


@dataclass(slots=True)
class Entry:
    opening: Decimal | int
    closing: Decimal | int
    use: Decimal | int = 0
    covered_s: int = 0


class Ledger:
    """Period `n` runs from `edges[n]` to `edges[n + 1]`. Use outside all edges has a number too."""

    def __init__(self, edges: list[int], longest_step_s: int) -> None:
        self.entries: dict[int, Entry] = {}
        self.restarted: set[int] = set()
        self.estimated: set[int] = set()  # the periods that have an edge between two values
        self.edges_in_gap: set[int] = set()  # the times of those whose two values are far apart
        self.first_time, self.last_time = END_OF_TIME, -END_OF_TIME
        self._edges, self._longest_step_s = edges, longest_step_s

    def book(self, earlier: Sample, later: Sample) -> None:
        if (
            later.time - earlier.time > MAX_GAP_S and later.value - earlier.value < 1
        ):  # only the clock has jumped
            earlier = later
        if earlier.time < self.first_time:
            self.first_time = earlier.time
        if later.time > self.last_time:
            self.last_time = later.time
        if earlier == later:
            return
        period, time, value = self._period(earlier.time), earlier.time, earlier.value
        while period + 1 < len(self._edges) and (edge := self._edges[period + 1]) < later.time - NEAR_S:
            if edge - earlier.time > NEAR_S:
                at_edge = _between(earlier, later, edge)
                self._add(period, value, at_edge, edge - time)
                value = at_edge
                if later.value != earlier.value:
                    self.estimated.update((period, period + 1))
                    if later.time - earlier.time > self._longest_step_s:
                        self.edges_in_gap.add(edge)
            period, time = period + 1, edge
        self._add(period, value, later.value, later.time - time)

    def note_restart(self, time: int) -> None:
        self.restarted.add(self._period(time))

    def covers(self, start: int, end: int) -> bool:
        """Whether the use between two edges is known. A gap in the middle does no harm: registers go on."""
        periods = range(self._period(start), self._period(end - 1) + 1)
        covered_s = sum(self.entries[period].covered_s for period in periods if period in self.entries)
        may_lack_s = max(2 * NEAR_S, min(QUARTER_S, (end - start) // 96))
        return (
            covered_s > 0
            and end - start - covered_s <= may_lack_s
            and self.edges_in_gap.isdisjoint((start, end))
        )

    def _period(self, time: int) -> int:
        return bisect_right(self._edges, time) - 1

    def _add(self, period: int, before: Decimal | int, after: Decimal | int, seconds: int) -> None:
        entry = self.entries.get(period)
        if entry is None:
            entry = self.entries[period] = Entry(before, after)
        entry.closing = after
        entry.use += after - before
        entry.covered_s += seconds


class Account:
    """The ledgers of one meter, or of meters that have followed each other."""

    def __init__(self, edges: list[int]) -> None:
        self.edges = edges
        self.ledgers: dict[str, Ledger] = {}

    def book(self, earlier: Sample, later: Sample) -> None:
        self._ledger(later.register).book(earlier, later)

    def note_restart(self, sample: Sample) -> None:
        self._ledger(sample.register).note_restart(sample.time)

    def entries(self, period: int) -> dict[str, Entry]:
        return {name: each.entries[period] for name, each in self.ledgers.items() if period in each.entries}

    def estimated(self, period: int) -> list[str]:
        return [name for name, ledger in self.ledgers.items() if period in ledger.estimated]

    def restarted(self, period: int) -> list[str]:
        return [name for name, ledger in self.ledgers.items() if period in ledger.restarted]

    def incomplete(self, period: int) -> list[str]:
        """Only the totals and the submeters count, if there are any: a new meter may have other tariffs."""
        expected = [name for name in self.ledgers if self._is_expected(name, period)]
        main = [name for name in expected if is_main(name)]
        return [
            name
            for name in main or expected
            if not self.ledgers[name].covers(*self.edges[period : period + 2])
        ]

    def is_complete(self, period: int) -> bool:
        return bool(self.entries(period)) and not self.incomplete(period)

    def _is_expected(self, register: str, period: int) -> bool:
        ledger, (start, end) = self.ledgers[register], self.edges[period : period + 2]
        is_missed = register == "energy_import_kwh" or ledger.last_time > start - MISSED_FOR_S
        return ledger.first_time < end and is_missed

    def _ledger(self, register: str) -> Ledger:
        if register not in self.ledgers:
            self.ledgers[register] = Ledger(self.edges, MAX_AGE_S if is_of_submeter(register) else MAX_STEP_S)
        return self.ledgers[register]


def _between(earlier: Sample, later: Sample, time: int) -> Decimal:
    """The value if use was even, to a thousandth, or to as many decimals as the register has."""
    rise = Decimal("0.000") + later.value - earlier.value
    return earlier.value + (rise * (time - earlier.time) / (later.time - earlier.time)).quantize(rise)
