"""The table `rises`: each register's course, in about two rows a day.

Steady rises within one day are merged. Those across midnight or a gap are kept as they are, so booking
the rows gives the same days and months as booking every reading.
"""

from collections import defaultdict
from collections.abc import Iterable
from decimal import Decimal
from enum import StrEnum
from typing import NamedTuple

from p1dongle.collector.counter import Sample
from p1dongle.collector.schema import Database, Transaction
from p1dongle.collector.swaps import SWAP_OVERLAP_S


class Kind(StrEnum):
    STEADY = "steady"
    MIDNIGHT = "midnight"
    GAP = "gap"
    HANDOVER = "handover"  # a submeter's, from its last value with another electricity meter


class Rise(NamedTuple):
    earlier: Sample
    later: Sample
    kind: Kind

    @property
    def is_long(self) -> bool:
        return self.kind in (Kind.GAP, Kind.HANDOVER)


_COLUMNS = "register, submeter, kind, start_time, start_value, end_time, end_value"
_TOUCHES = "meter = ? AND end_time >= ? AND start_time < ?"


def append(course: list[Rise], rise: Rise) -> None:
    """To the rises of one series."""
    last = course[-1] if course else None
    if last and last.kind == rise.kind == Kind.STEADY and last.later == rise.earlier:
        if last.later.register == rise.later.register and last.later.submeter == rise.later.submeter:
            course[-1] = Rise(last.earlier, rise.later, Kind.STEADY)
            return
    course.append(rise)


def between(database: Database, meter: str, start: int, end: int) -> list[Rise]:
    """Those that reach into a period, oldest first."""
    return _select(database, _TOUCHES, meter, start, end)


def last_samples_before(database: Database, meter: str, time: int) -> list[Sample]:
    """For each series, the latest value before a time that the table has, oldest first."""
    rises = _select(database, _one_of_each("max", "end_time < ?"), meter, meter, time)
    rises += _select(database, _TOUCHES, meter, time, time)
    samples = [rise.later for rise in rises if rise.later.time < time]
    samples += [rise.earlier for rise in rises if rise.later.time >= time and rise.kind != Kind.HANDOVER]
    return sorted({sample.series: sample for sample in samples}.values())


def first_samples_from(database: Database, meter: str, time: int) -> list[Sample]:
    """For each series, the earliest value from a time on that the table has, oldest first."""
    rises = _select(database, _one_of_each("min", "end_time >= ?"), meter, meter, time)
    samples = [
        rise.earlier if rise.earlier.time >= time and rise.kind != Kind.HANDOVER else rise.later
        for rise in rises
    ]
    return sorted({sample.series: sample for sample in reversed(samples)}.values())


def first_handover(database: Database, meter: str) -> int | None:
    """The time from which the meter has taken a submeter over. It may be before its own first reading."""
    return min(
        (
            rise.earlier.time
            for rise in _select(database, "meter = ? AND kind = ?", meter, Kind.HANDOVER.value)
        ),
        default=None,
    )


def handed_over(database: Database, meter: str, first: Sample) -> Sample | None:
    """A submeter's last value with another meter, if that had lost it by the time of its first here."""
    sql = """SELECT max(end_time), meter FROM rises WHERE submeter <> '' AND submeter = ? AND meter <> ?
        GROUP BY meter HAVING max(end_time) <= ?"""
    found = max(_query(database, sql, first.submeter, meter, first.time + SWAP_OVERLAP_S), default=None)
    if found is None:
        return None
    return _select(database, "end_time = ? AND meter = ? AND submeter = ?", *found, first.submeter)[-1].later


def takers(database: Database, meter: str, submeter: str, time: int) -> list[tuple[str, int, int]]:
    """The other meters that got a submeter after a time, each with the start and end of its first rise."""
    sql = """SELECT meter, min(start_time), min(end_time) FROM rises
        WHERE submeter <> '' AND submeter = ? AND meter <> ? GROUP BY meter HAVING min(end_time) >= ?"""
    return list(database.query(sql, submeter, meter, time - SWAP_OVERLAP_S))


def spliced(stored: Iterable[Rise], fresh: dict[str, list[Rise]]) -> list[Rise]:
    """The fresh rises, by series, with those parts of the stored ones that stick out on either side."""
    old = defaultdict(list)
    for rise in stored:
        old[rise.later.series].append(rise)
    found = []
    for series, course in fresh.items():
        before, after = [], []
        for rise in old[series]:
            if rise.kind == Kind.STEADY and rise.earlier.time < course[0].earlier.time <= rise.later.time:
                before = [rise._replace(later=course[0].earlier)]
            if rise.kind == Kind.STEADY and rise.earlier.time <= course[-1].later.time < rise.later.time:
                after = [rise._replace(earlier=course[-1].later)]
        whole: list[Rise] = []
        for rise in (*before, *course, *after):
            append(whole, rise)
        found += whole
    return found


def replace(transaction: Transaction, meter: str, start: int, end: int, rises: Iterable[Rise]) -> None:
    """In place of those that `between` gives."""
    transaction.run(f"DELETE FROM rises WHERE {_TOUCHES}", meter, start, end)
    rows = [
        (
            meter,
            later.register,
            later.submeter,
            kind.value,
            earlier.time,
            str(earlier.value),
            later.time,
            str(later.value),
        )
        for earlier, later, kind in rises
    ]
    transaction.insert("rises", rows)


def _query(database: Database, sql: str, *parameters: object) -> Iterable[tuple]:
    """`export` and `report` also read a database of an older p1dongle as it is, without the table."""
    return database.query(sql, *parameters) if database.has_table("rises") else ()


def _one_of_each(choice: str, condition: str) -> str:
    return f"""meter = ? AND (register, submeter, end_time) IN (
        SELECT register, submeter, {choice}(end_time) FROM rises WHERE meter = ? AND {condition}
        GROUP BY register, submeter)"""


def _select(database: Database, condition: str, *parameters: object) -> list[Rise]:
    rises = [
        Rise(
            Sample(start_time, Decimal(start_value), register, submeter),
            Sample(end_time, Decimal(end_value), register, submeter),
            Kind(kind),
        )
        for register, submeter, kind, start_time, start_value, end_time, end_value in _query(
            database, f"SELECT {_COLUMNS} FROM rises WHERE {condition}", *parameters
        )
    ]
    return sorted(rises, key=lambda rise: (rise.later.time, rise.earlier.time, rise.later.value))
