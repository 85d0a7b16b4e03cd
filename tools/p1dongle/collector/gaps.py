"""Where readings are missing: by the clock, and by the dongle's own count."""

import heapq
import sqlite3
from collections import Counter
from collections.abc import Iterator
from datetime import datetime
from itertools import pairwise
from typing import NamedTuple

from p1dongle.collector.database import Database
from p1dongle.collector.packs import Run, count_seqs
from p1dongle.collector.payload import Row
from p1dongle.collector.selection import local_time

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


class Numbering:
    """The `seq` of the readings seen. They come by time, so a temporary database sorts them."""

    def __init__(self) -> None:
        self._scratch = sqlite3.connect("")
        self._scratch.execute("CREATE TABLE runs (time, utc_offset, dongle, boot, first_seq, last_seq)")
        self._run: Run | None = None

    def close(self) -> None:
        self._scratch.close()

    def add(self, row: Row) -> None:
        if not self._run or not self._run.extend(row):
            self._end_run()
            self._run = Run(row, row.seq)

    def losses(self, database: Database) -> Gaps:
        self._end_run()
        gaps = Gaps()
        for time, utc_offset, dongle, boot, first, last in self._scratch.execute(_JUMPS):
            # The readings in between may be there, under another meter or outside the period.
            if missing := last - first + 1 - count_seqs(database, dongle, boot, first, last):
                gaps.add(Loss(missing, local_time(time, utc_offset), dongle, boot, first, last))
        return gaps

    def _end_run(self) -> None:
        if self._run:
            row = self._run.first
            values = (row.time, row.utc_offset, row.dongle, row.boot, row.seq, self._run.last_seq)
            self._scratch.execute("INSERT INTO runs VALUES (?, ?, ?, ?, ?, ?)", values)
            self._run = None


def longest_normal_interval(rows: Iterator[Row]) -> int:
    """Seconds between readings beyond which there is a gap, from the median interval."""
    times = (row.time for row in rows)
    intervals = Counter(min(b - a, MAX_INTERVAL_S) for a, b in pairwise(times) if b > a)
    remaining = intervals.total() / 2
    for interval in sorted(intervals):
        remaining -= intervals[interval]
        if remaining <= 0:
            return max(MIN_GAP_S, int(USUAL_INTERVALS_IN_A_GAP * interval))
    return MIN_GAP_S
