"""The use in each period, from the readings themselves. Memory grows only with the periods."""

import collections
from bisect import bisect_right
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import UTC, datetime, tzinfo
from decimal import Decimal
from functools import partial

from p1dongle.collector import periods
from p1dongle.collector.counter import RESET_AFTER_S, Sample
from p1dongle.collector.follower import Follower
from p1dongle.collector.ledger import MISSED_FOR_S, Account, Ledger, exactly
from p1dongle.collector.options import Period
from p1dongle.collector.registers import MAX_AGE_S, Sampler, is_of_submeter, is_register
from p1dongle.collector.selection import DAY_S, END_OF_TIME, MAX_UTC_OFFSET_S, Selection, local_time, together
from p1dongle.collector.swaps import SWAP_OVERLAP_S, life_of, successions
from p1dongle.errors import UserError

MAX_YEARS = 30
# Readings from this far outside the period are looked at too. They settle the values at its edges, so that
# one export ends exactly where the next begins.
CONTEXT_S = MAX_UTC_OFFSET_S + MAX_AGE_S + RESET_AFTER_S


class Usage:
    """Of one meter, or of several added up, such as an old one and the one that replaced it."""

    def __init__(
        self,
        meters: Sequence[Selection],
        length: str,
        period: Period,
        zone: tzinfo | None = None,
        wanted: Callable[[str], bool] = is_register,
    ) -> None:
        self._wanted = wanted  # of the registers
        self._lives = sorted(
            (life_of(each.database, each.meter) for each in meters), key=lambda life: life.first_time
        )
        self.successions = [[life.meter for life in lives] for lives in successions(self._lives)]
        self._add_up({each.meter: _around(each, period, CONTEXT_S) for each in meters}, length, period, zone)
        if self._misses_a_submeter():
            self._add_up(
                {each.meter: _around(each, period, MISSED_FOR_S) for each in meters}, length, period, zone
            )
        ledgers = [item for account in self._accounts for item in account.ledgers.items()]
        self.registers = list(dict.fromkeys(name for name, ledger in ledgers))
        known = [n for _, ledger in ledgers for n in ledger.entries if 0 <= n < len(self.edges) - 1]
        self.periods = range(min(known), max(known) + 1) if known else range(0)

    def start_of(self, period: int) -> datetime:
        return local_time(self.edges[period], self.clock.offset(self.edges[period]))

    def use(self, register: str, period: int) -> Decimal | None:
        return _total(
            [ledger.entries[period].use for ledger in self._ledgers(register) if period in ledger.entries]
        )

    def total(self, register: str) -> Decimal | None:
        return _total([use for period in self.periods if (use := self.use(register, period)) is not None])

    def estimated(self, period: int) -> list[str]:
        return list(dict.fromkeys(name for account in self._accounts for name in account.estimated(period)))

    def restarted(self, period: int) -> list[str]:
        return list(dict.fromkeys(name for account in self._accounts for name in account.restarted(period)))

    def is_complete(self, period: int) -> bool:
        return all(account.is_complete(period) for account in self._accounts)

    def is_whole(self, register: str) -> bool:
        """Whether its total is that of the whole period that was asked for. An open end is never missed."""
        start, end = self._asked
        return all(
            ledger.covers(
                ledger.first_time if start == -END_OF_TIME else start,
                ledger.last_time if end == END_OF_TIME else end,
            )
            for ledger in self._ledgers(register)
        )

    def _ledgers(self, register: str) -> list[Ledger]:
        return [account.ledgers[register] for account in self._accounts if register in account.ledgers]

    def _add_up(
        self, selections: dict[str, Selection], length: str, period: Period, zone: tzinfo | None
    ) -> None:
        every = list(selections.values())
        self.clock = (
            periods.ZoneClock(zone)
            if zone
            else periods.MeterClock(together(every, "timing", with_text=False))
        )
        self.edges = _edges(every, length, self.clock, period)
        self._asked = period.instants(self.clock)
        self.readings = {meter: collections.Counter[int]() for meter in selections}
        self._accounts = [Account(self.edges) for _ in self.successions]
        self._last_of_submeter: dict[str, Sample] = {}
        accounts = {
            meter: account
            for meters, account in zip(self.successions, self._accounts, strict=True)
            for meter in meters
        }
        with exactly():
            for life in self._lives:
                self._follow(selections[life.meter], accounts[life.meter])

    def _follow(self, selection: Selection, account: Account) -> None:
        sampler, readings = Sampler(selection, self._wanted), self.readings[selection.meter]
        follower = Follower(partial(self._book, account), account.note_restart, self._inherit)
        for row in selection.scan("adding up"):
            readings[bisect_right(self.edges, row.time) - 1] += 1
            for sample in sampler.samples(row):
                follower.add(sample)
        follower.finish()

    def _book(self, account: Account, earlier: Sample, later: Sample) -> None:
        account.book(earlier, later)
        if later.submeter:
            self._last_of_submeter[later.submeter] = later

    def _inherit(self, first: Sample) -> Sample | None:
        last = self._last_of_submeter.get(first.submeter)
        return last if last and last.time <= first.time + SWAP_OVERLAP_S else None

    def _misses_a_submeter(self) -> bool:
        """One that has no value beyond an edge may have one further away: it was unpaired for a while."""
        start, end = self._asked
        has_earlier = self._lives[0].first_time < start - MAX_AGE_S
        has_later = max(life.last_time for life in self._lives) > end + MAX_AGE_S
        return any(
            (has_earlier and ledger.first_time > start) or (has_later and ledger.last_time < end)
            for account in self._accounts
            for name, ledger in account.ledgers.items()
            if is_of_submeter(name)
        )


def _total(uses: Sequence[Decimal | int]) -> Decimal | None:
    with exactly():
        return Decimal(sum(uses)) if uses else None


def _around(meter: Selection, period: Period, context_s: int) -> Selection:
    """The period with its context, which reaches across a gap at either end."""
    selection = replace(
        meter,
        start=_roughly(period.start) - context_s if period.start else -END_OF_TIME,
        end=_roughly(period.end) + context_s if period.end else END_OF_TIME,
    )
    before, after = selection.preceding(), selection.following()
    return replace(
        selection,
        start=before.time - RESET_AFTER_S if before else selection.start,
        end=after.time + 2 * RESET_AFTER_S if after else selection.end,
    )


def _roughly(moment: datetime) -> int:
    return int(moment.replace(tzinfo=moment.tzinfo or UTC).timestamp())


def _edges(selections: Sequence[Selection], length: str, clock: periods.Clock, period: Period) -> list[int]:
    """A --from or --to in the middle of a period cuts it short."""
    times = [row.time for each in selections for row in (each.first(), each.last()) if row]
    first, last = min(times) - MAX_AGE_S, max(times)  # a gas meter's value is older than its reading
    low, high = period.instants(clock)
    first, last = max(first, low), min(last, high)
    if last - first > MAX_YEARS * 366 * DAY_S:
        raise UserError(f"the readings span over {MAX_YEARS} years: choose a period with --from and --to")
    if first > last or low >= high:
        return []
    return sorted({min(max(edge, low), high) for edge in periods.edges(length, clock, first, last)})
