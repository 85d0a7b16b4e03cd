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
from p1dongle.collector.ledger import Account, Ledger, exactly
from p1dongle.collector.options import Period
from p1dongle.collector.registers import MAX_AGE_S, is_register
from p1dongle.collector.selection import DAY_S, END_OF_TIME, MAX_UTC_OFFSET_S, Selection, local_time, together
from p1dongle.collector.swaps import SWAP_OVERLAP_S, life_of, successions
from p1dongle.collector.totals import rises
from p1dongle.collector.totals.window import follow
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
        self._database = meters[0].database
        lives = [life_of(self._database, each.meter) for each in meters]
        self.successions = [[life.meter for life in own] for own in successions(self._database, lives)]
        windows = [_around(each, period) for each in meters]
        self.clock = (
            periods.ZoneClock(zone)
            if zone
            else periods.MeterClock(together(windows, "timing", with_text=False))
        )
        self._asked = period.instants(self.clock)
        self.edges = _edges(windows, length, self.clock, *self._asked)
        self.readings = {each.meter: collections.Counter[int]() for each in meters}
        self._accounts = [Account(self.edges) for _ in self.successions]
        self._last_of_submeter: dict[str, Sample] = {}
        with exactly():
            for own, account in zip(self.successions, self._accounts, strict=True):
                for meter in own:
                    self._follow(next(each for each in windows if each.meter == meter), account, wanted)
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

    def _follow(self, window: Selection, account: Account, wanted: Callable[[str], bool]) -> None:
        follower = Follower(
            partial(self._book, account), account.note_restart, partial(self._inherit, window.meter)
        )
        readings = self.readings[window.meter]
        for row, _ in follow(window, follower, wanted):
            readings[bisect_right(self.edges, row.time) - 1] += 1

    def _book(self, account: Account, earlier: Sample, later: Sample) -> None:
        account.book(earlier, later)
        if later.submeter:
            self._last_of_submeter[later.submeter] = later

    def _inherit(self, meter: str, first: Sample) -> Sample | None:
        """A database of an older p1dongle has no stored rises, so the meters that are added up count too."""
        last = rises.handed_over(self._database, meter, first) or self._last_of_submeter.get(first.submeter)
        return last if last and last.time <= first.time + SWAP_OVERLAP_S else None


def _total(uses: Sequence[Decimal | int]) -> Decimal | None:
    with exactly():
        return Decimal(sum(uses)) if uses else None


def _around(meter: Selection, period: Period) -> Selection:
    """The period with its context, which reaches across a gap at either end."""
    selection = replace(
        meter,
        start=_unix_time(period.start) - CONTEXT_S if period.start else -END_OF_TIME,
        end=_unix_time(period.end) + CONTEXT_S if period.end else END_OF_TIME,
    )
    before, after = selection.preceding(), selection.following()
    return replace(
        selection,
        start=before.time - MAX_AGE_S - RESET_AFTER_S if before else selection.start,
        end=after.time + 2 * RESET_AFTER_S if after else selection.end,
    )


def _unix_time(moment: datetime) -> int:
    """A moment on the meter's clock is taken for UTC. The context allows for that."""
    return int(moment.replace(tzinfo=moment.tzinfo or UTC).timestamp())


def _edges(
    selections: Sequence[Selection], length: str, clock: periods.Clock, low: int, high: int
) -> list[int]:
    """A --from or --to in the middle of a period cuts it short."""
    times = [row.time for each in selections for row in (each.first(), each.last()) if row]
    times += filter(None, (rises.first_handover(each.database, each.meter) for each in selections))
    first, last = min(times) - MAX_AGE_S, max(times)  # a gas meter's value is older than its reading
    first, last = max(first, low), min(last, high)
    if last - first > MAX_YEARS * 366 * DAY_S:
        raise UserError(f"the readings span over {MAX_YEARS} years: choose a period with --from and --to")
    if first > last or low >= high:
        return []
    return sorted({min(max(edge, low), high) for edge in periods.edges(length, clock, first, last)})
