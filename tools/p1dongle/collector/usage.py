"""`export --every`: the use in each period. Memory grows with the periods, not with the readings."""

import collections
import decimal
import heapq
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import UTC, datetime, tzinfo
from typing import Any, TextIO

from p1dongle.collector import packs, periods
from p1dongle.collector.cells import Sheet, Style, utc_offset_h
from p1dongle.collector.counter import Counter
from p1dongle.collector.energy import RESET_AFTER_S
from p1dongle.collector.ledger import Ledger
from p1dongle.collector.registers import MAX_AGE_S, Sampler
from p1dongle.collector.selection import DAY_S, END_OF_TIME, MAX_UTC_OFFSET_S, Selection, local_time, span
from p1dongle.errors import UserError

MAX_YEARS = 30
# Readings from this far outside the period are looked at too. They settle the values at its edges, so that
# one export ends exactly where the next begins.
CONTEXT_S = MAX_UTC_OFFSET_S + MAX_AGE_S + RESET_AFTER_S
DIGITS = 200  # enough for exact sums of any numbers that the collector stores


class Usage:
    """Of one meter, or of several added up, such as an old one and the one that replaced it."""

    def __init__(
        self,
        meters: Sequence[Selection],
        length: str,
        start: datetime | None = None,
        end: datetime | None = None,
        zone: tzinfo | None = None,
    ) -> None:
        selections = [_around(meter, start, end) for meter in meters]
        self.clock = periods.ZoneClock(zone) if zone else _meter_clock(selections)
        self.edges = _edges(selections, length, self.clock, start, end)
        self.ledgers: dict[str, Ledger] = {}
        self.readings = {selection.meter: collections.Counter[int]() for selection in selections}
        with decimal.localcontext(prec=DIGITS):
            for selection in selections:
                self._gather(selection)
        known = [n for ledger in self.ledgers.values() for n in ledger.use if 0 <= n < len(self.edges) - 1]
        if not known:
            spans = "; ".join(
                f"{each.meter} has readings {span(each.database, each.meter)}" for each in meters
            )
            raise UserError(f"no register has two values around that period; {spans}")
        self.periods = range(min(known), max(known) + 1)

    def _gather(self, selection: Selection) -> None:
        sampler, readings = Sampler(selection), self.readings[selection.meter]
        counters: dict[str, Counter] = {}
        for row in selection.scan("adding up"):
            readings[bisect_right(self.edges, row.time) - 1] += 1
            for name, sample, device in sampler.samples(row):
                if name not in counters:
                    ledger = self.ledgers.setdefault(name, Ledger(self.edges))
                    counters[name] = Counter(ledger.book, ledger.note_restart)
                counters[name].add(sample, device)
        for counter in counters.values():
            counter.finish()


def write_usage(usage: Usage, file: TextIO, style: Style) -> None:
    sheet = Sheet(file, style)
    for period, row in zip(usage.periods, _rows(usage, style), strict=True):
        if period == usage.periods.start:
            sheet.write(row)
        sheet.write(row.values())


def _rows(usage: Usage, style: Style) -> Iterator[dict[str, Any]]:
    ledgers = usage.ledgers.items()
    for period in usage.periods:
        start, end = (local_time(time, usage.clock.offset(time)) for time in usage.edges[period : period + 2])
        row: dict[str, Any] = {"start": start, "end": end}
        if style.spreadsheet:
            row["utc_offset_h"] = utc_offset_h(start)
        row["meter_id"] = " ".join(meter for meter, counts in usage.readings.items() if counts[period])
        row["readings"] = sum(counts[period] for counts in usage.readings.values())
        row.update((name, ledger.use.get(period)) for name, ledger in ledgers)
        row["estimated"] = " ".join(name for name, ledger in ledgers if period in ledger.estimated)
        row["restarted"] = " ".join(name for name, ledger in ledgers if period in ledger.restarted)
        yield row


def _around(meter: Selection, start: datetime | None, end: datetime | None) -> Selection:
    """The period with its context, which reaches across a gap at either end."""
    selection = replace(
        meter,
        start=_roughly(start) - CONTEXT_S if start else -END_OF_TIME,
        end=_roughly(end) + CONTEXT_S if end else END_OF_TIME,
    )
    before, after = selection.preceding(), selection.following()
    return replace(
        selection,
        start=before.time - RESET_AFTER_S if before else selection.start,
        end=after.time + 2 * RESET_AFTER_S if after else selection.end,
    )


def _roughly(moment: datetime) -> int:
    return int(moment.replace(tzinfo=moment.tzinfo or UTC).timestamp())


def _meter_clock(selections: Sequence[Selection]) -> periods.Clock:
    first, *others = selections
    passes = [first.scan("timing", with_text=False), *(each.rows(with_text=False) for each in others)]
    return periods.MeterClock(heapq.merge(*passes, key=packs.order))


def _edges(
    selections: Sequence[Selection],
    length: str,
    clock: periods.Clock,
    start: datetime | None,
    end: datetime | None,
) -> list[int]:
    """A --from or --to in the middle of a period cuts it short."""
    times = [row.time for each in selections for row in (each.first(), each.last()) if row]
    first, last = min(times) - MAX_AGE_S, max(times)  # a gas meter's value is older than its reading
    low = periods.instant(start, clock) if start else -END_OF_TIME
    high = periods.instant(end, clock) if end else END_OF_TIME
    first, last = max(first, low), min(last, high)
    if last - first > MAX_YEARS * 366 * DAY_S:
        raise UserError(f"the readings span over {MAX_YEARS} years: choose a period with --from and --to")
    if first > last or low >= high:
        return []
    return sorted({min(max(edge, low), high) for edge in periods.edges(length, clock, first, last)})
