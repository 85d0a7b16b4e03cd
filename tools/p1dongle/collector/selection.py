"""One meter's readings over a period: what the commands work on."""

import heapq
import itertools
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from datetime import datetime, timedelta, timezone

from p1dongle.collector import packs
from p1dongle.collector.payload import Row
from p1dongle.collector.progress import Progress
from p1dongle.collector.schema import Database
from p1dongle.collector.tables import READINGS, Stream

DAY_S = 86_400
MAX_UTC_OFFSET_S = 14 * 3600
MAX_GAP_S = 400 * DAY_S  # a longer one is more likely a clock that was not set
END_OF_TIME = 2**62
_WITHIN = "meter = ? AND time >= ? AND time < ?"


@dataclass(frozen=True)
class Selection:
    """Packed and unpacked readings alike."""

    database: Database
    meter: str
    start: int = -END_OF_TIME
    end: int = END_OF_TIME  # excluded
    show_progress: bool = False
    stream: Stream = READINGS

    def rows(self, with_text: bool = True) -> Generator[Row, None, None]:
        """Oldest first. Without their text they come faster, with an empty `reading`."""
        with closing(self.unpacked(with_text)) as unpacked:
            if candidates := self._packs():
                packed = filter(self._holds, packs.merged(self.database, self.stream, candidates, with_text))
                yield from heapq.merge(packed, unpacked, key=packs.order)
            else:
                yield from unpacked

    def scan(self, task: str, with_text: bool = True) -> Iterator[Row]:
        """The same as `rows`, for a pass that may take long."""
        with Progress(task, self._size() if self.show_progress else 0, self.show_progress) as progress:
            yield from progress.track(self.rows(with_text))

    def unpacked(
        self, with_text: bool = True, limit: int = END_OF_TIME, newest_first: bool = False
    ) -> Generator[Row, None, None]:
        columns = ", ".join((*self.stream.columns[:-1], "reading" if with_text else "''"))
        keys = ("time", f"dongle COLLATE {self.database.bytewise}", self.stream.boot, self.stream.seq)
        order = ", ".join(f"{key} DESC" if newest_first else key for key in keys)
        sql = f"SELECT {columns} FROM {self.stream.table} WHERE {_WITHIN} ORDER BY {order} LIMIT {limit}"
        with closing(self.database.query(sql, self.meter, self.start, self.end)) as rows:
            yield from map(Row._make, rows)

    def first(self) -> Row | None:
        first = min(self.unpacked(limit=1), default=None)
        rivals = replace(self, end=first.time + 1) if first else self
        packed = filter(self._holds, packs.merged(self.database, self.stream, rivals._packs()))
        return min(filter(None, (first, *itertools.islice(packed, 1))), key=packs.order, default=None)

    def last(self) -> Row | None:
        last = max(self.unpacked(limit=1, newest_first=True), default=None)
        rivals = replace(self, start=last.time) if last else self
        for pack in sorted(rivals._packs(), key=lambda pack: pack.last_time, reverse=True):
            if last and last.time > pack.last_time:
                break
            found = filter(self._holds, packs.rows_of(self.database, self.stream, pack))
            last = max([last, *found] if last else found, key=packs.order, default=None)
        return last

    def following(self) -> Row | None:
        return replace(self, start=self.end, end=END_OF_TIME).first()

    def preceding(self) -> Row | None:
        return replace(self, start=-END_OF_TIME, end=self.start).last()

    def span(self) -> str:
        """From when to when the meter has readings, for a message."""
        everything = replace(self, start=-END_OF_TIME, end=END_OF_TIME)
        ends = filter(None, (everything.first(), everything.last()))
        return "from " + " to ".join(local_time(row.time, row.utc_offset).isoformat() for row in ends)

    def count_unpacked(self) -> int:
        sql = f"SELECT count(*) FROM {self.stream.table} WHERE {_WITHIN}"
        return self.database.value(sql, self.meter, self.start, self.end)

    def _holds(self, row: Row) -> bool:
        return self.start <= row.time < self.end

    def _packs(self) -> list[packs.Pack]:
        return packs.overlapping(self.database, self.stream, self.meter, self.start, self.end)

    def _size(self) -> int:
        """About how many readings there are: a pack at either end counts whole."""
        return self.count_unpacked() + sum(pack.size for pack in self._packs())


def together(selections: Sequence[Selection], task: str, with_text: bool = True) -> Iterator[Row]:
    """The rows of several meters, oldest first. The progress is that of the first."""
    first, *others = selections
    passes = [first.scan(task, with_text), *(each.rows(with_text) for each in others)]
    return heapq.merge(*passes, key=packs.order)


def local_time(time: int, utc_offset: int) -> datetime:
    return datetime.fromtimestamp(time, timezone(timedelta(seconds=utc_offset)))


def meters(database: Database, stream: Stream = READINGS) -> Iterator[str]:
    """Hops through the indexes, where SELECT DISTINCT would visit every row."""
    tables = (stream.table, stream.packs) if database.has_packs(stream) else (stream.table,)
    nexts = " UNION ALL ".join(f"SELECT min(meter) AS meter FROM {table} WHERE meter > ?" for table in tables)
    meter = ""
    while meter := database.value(f"SELECT min(meter) FROM ({nexts}) AS nexts", *[meter] * len(tables)):
        yield meter
