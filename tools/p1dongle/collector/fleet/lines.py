"""The lines of a statement, from the table `rises`. No reading is read."""

from collections.abc import Iterator
from datetime import datetime
from decimal import Decimal
from functools import partial
from typing import NamedTuple

from p1dongle.collector.fleet.homes import Home, find_homes, in_name_order
from p1dongle.collector.ledger import MISSED_FOR_S, Account, Entry, Ledger, exactly
from p1dongle.collector.options import Period
from p1dongle.collector.periods import Clock
from p1dongle.collector.registers import is_of_submeter
from p1dongle.collector.schema import Database
from p1dongle.collector.selection import local_time
from p1dongle.collector.swaps import Life
from p1dongle.collector.totals import rises
from p1dongle.collector.totals.quarters import StoredClock


class Line(NamedTuple):
    home: str
    meters: list[str]
    dongle: str
    start: datetime
    end: datetime
    entries: dict[str, Entry]  # by register
    uses: list[dict[str, Decimal | int]]  # of each meter
    is_complete: bool
    estimated: list[str]
    notes: list[str]


def find_lines(database: Database, period: Period, per_home: bool) -> Iterator[Line]:
    """Every home has one at least, even if its dongle died long before."""
    homes = {home.lives[0].meter: home for home in find_homes(database).values()}
    for home in sorted(homes.values(), key=lambda home: (in_name_order(home.name), home.lives[0].first_time)):
        clock = StoredClock(database, [life.meter for life in home.lives])
        start, end = period.instants(clock)
        line_of = partial(_line, database, home, clock, start, end)
        lines = {life: line for life in home.lives if (line := line_of([life])).entries}
        if not lines:
            begun = [life for life in home.lives if life.first_time < end]
            yield line_of(begun[-1:] or home.lives[:1])
        elif per_home and len(lines) > 1:
            yield line_of(list(lines))._replace(uses=[use for line in lines.values() for use in line.uses])
        else:
            yield from lines.values()


def _line(database: Database, home: Home, clock: Clock, start: int, end: int, lives: list[Life]) -> Line:
    account = Account([start, end])
    with exactly():
        # What the home has had before the period, it should still have.
        for life in (life for life in home.lives if life in lives or life.last_time < start):
            for sample in rises.last_samples_before(database, life.meter, start):
                account.book(sample, sample)
        for life in lives:
            for rise in rises.between(database, life.meter, start, end):
                account.book(rise.earlier, rise.later)
        notes = [*_swaps(home, lives, start, end, clock), *_faults(account, lives[-1], clock)]
    entries = account.entries(0)
    return Line(
        home=home.name,
        meters=[life.meter for life in lives],
        dongle=lives[-1].dongles[-1],
        start=local_time(start, clock.offset(start)),
        end=local_time(end, clock.offset(end)),
        entries=entries,
        uses=[{name: entry.use for name, entry in entries.items()}] if entries else [],
        is_complete=account.is_complete(0),
        estimated=sorted(account.estimated(0)),
        notes=notes,
    )


def _swaps(home: Home, lives: list[Life], start: int, end: int, clock: Clock) -> Iterator[str]:
    for old, new in zip(home.lives, home.lives[1:], strict=False):
        if (old in lives or new in lives) and new.first_time > start and old.last_time < end:
            yield f"meter {new.meter} has replaced {old.meter} since {_when(new.first_time, clock)}"


def _faults(account: Account, life: Life, clock: Clock) -> Iterator[str]:
    """Why a line is not complete, or why a use is not the difference of its two values."""
    if not account.entries(0):
        first, last = _when(life.first_time, clock), _when(life.last_time, clock)
        yield f"no values in this period: the readings run from {first} to {last}"
        return
    registers: dict[str, list[str]] = {}  # by what is wrong with them
    for name in account.incomplete(0):
        for fault in list(_lacks(account.ledgers[name], account.edges, clock)) or ["partly unknown"]:
            registers.setdefault(fault, []).append(name)
    for name, ledger in account.ledgers.items():
        if is_of_submeter(name) and ledger.last_time <= account.edges[0] - MISSED_FOR_S:
            registers.setdefault(f"taken as removed since {_when(ledger.last_time, clock)}", []).append(name)
    for name, entry in account.entries(0).items():
        if entry.use != entry.closing - entry.opening:
            registers.setdefault("started anew from another value", []).append(name)
    for fault, names in registers.items():
        yield f"{', '.join(sorted(names))}: {fault}"


def _lacks(ledger: Ledger, edges: list[int], clock: Clock) -> Iterator[str]:
    start, end = edges
    if ledger.first_time > start:
        yield f"no value before {_when(ledger.first_time, clock)}"
    if ledger.last_time < end:
        yield f"no value after {_when(ledger.last_time, clock)}"
    if ledger.edges_in_gap:
        yield "estimated across a gap at an edge of the period"


def _when(time: int, clock: Clock) -> str:
    return f"{local_time(time, clock.offset(time)):%Y-%m-%d %H:%M}"
