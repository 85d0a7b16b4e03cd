"""Where readings are missing: by the clock, and by the dongle's own count."""

import heapq
import sqlite3
from collections import Counter
from collections.abc import Sequence
from contextlib import closing
from datetime import datetime
from itertools import pairwise
from typing import NamedTuple

from p1dongle.collector.packs import count_seqs, runs
from p1dongle.collector.payload import Row
from p1dongle.collector.selection import Selection, local_time, together

MAX_LISTED = 50
MIN_GAP_S = 5
USUAL_INTERVALS_IN_A_GAP = 2.5  # one late or damaged telegram is not an outage
MAX_INTERVAL_S = 86_400

_JUMPS = """
    SELECT time, utc_offset, dongle, boot, previous + 1, first_seq - 1
    FROM (SELECT *, lag(last_seq) OVER (PARTITION BY dongle, boot ORDER BY first_seq) AS previous FROM runs)
    WHERE first_seq - previous > 1"""


class Silence(NamedTuple):
    size: int  # seconds
    before: datetime
    after: datetime


class Loss(NamedTuple):
    size: int  # readings
    after: datetime
    dongle: str
    boot: int
    first_seq: int
    last_seq: int


class Gaps:
    """Counts every gap, and keeps the largest."""

    def __init__(self) -> None:
        self.count = self.total = 0
        self._largest: list[Silence | Loss] = []

    def add(self, gap: Silence | Loss) -> None:
        self.count += 1
        self.total += gap.size
        (heapq.heappush if len(self._largest) < MAX_LISTED else heapq.heappushpop)(self._largest, gap)

    def listed(self) -> list:
        return sorted(self._largest, key=lambda gap: gap.after)


def silence(before: Row, after: Row) -> Silence:
    start, end = local_time(before.time, before.utc_offset), local_time(after.time, after.utc_offset)
    return Silence(after.time - before.time, start, end)


def losses(selections: Sequence[Selection]) -> Gaps:
    gaps, database = Gaps(), selections[0].database
    # The readings come by time, and may be too many for memory. A temporary database sorts them by `seq`.
    with closing(sqlite3.connect("")) as scratch:
        scratch.execute("CREATE TABLE runs (time, utc_offset, dongle, boot, first_seq, last_seq)")
        values = (
            (first.time, first.utc_offset, first.dongle, first.boot, first.seq, last_seq)
            for first, last_seq in runs(together(selections, "counting", with_text=False))
        )
        scratch.executemany("INSERT INTO runs VALUES (?, ?, ?, ?, ?, ?)", values)
        for time, utc_offset, dongle, boot, first, last in scratch.execute(_JUMPS):
            # The readings in between may be there, under another meter or outside the period.
            if missing := last - first + 1 - count_seqs(database, dongle, boot, first, last):
                gaps.add(Loss(missing, local_time(time, utc_offset), dongle, boot, first, last))
    return gaps


def longest_normal_interval(selection: Selection) -> int:
    """Seconds between readings beyond which there is a gap, from the median interval."""
    times = (row.time for row in selection.scan("timing", with_text=False))
    intervals = Counter(min(b - a, MAX_INTERVAL_S) for a, b in pairwise(times) if b > a)
    remaining = intervals.total() / 2
    for interval in sorted(intervals):
        remaining -= intervals[interval]
        if remaining <= 0:
            return max(MIN_GAP_S, int(USUAL_INTERVALS_IN_A_GAP * interval))
    return MIN_GAP_S
