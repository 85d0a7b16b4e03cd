"""Quarter-hours, hours, days and months on a clock that may change. All times are Unix seconds."""

from bisect import bisect_right
from collections.abc import Callable, Iterable
from datetime import UTC, datetime, tzinfo
from typing import Protocol

from p1dongle.collector.payload import Row
from p1dongle.collector.selection import DAY_S, local_time

QUARTER_S = 900
HOUR_S = 3600


def day_of(time: int, utc_offset: int) -> int:
    """Days since 1970 on the meter's clock, so a day has 23 or 25 hours when the clock changes."""
    return (time + utc_offset) // DAY_S


# What all moments of one period share, given a time and the clock's offset then.
LENGTHS: dict[str, Callable[[int, int], object]] = {
    "15m": lambda time, offset: time // QUARTER_S,
    "hour": lambda time, offset: time - (time + offset) % HOUR_S,  # an autumn night has two hours from 02:00
    "day": day_of,
    "month": lambda time, offset: local_time(time, offset).timetuple()[:2],
}


class Clock(Protocol):
    def offset(self, time: int) -> int:
        """Seconds ahead of UTC."""


class ZoneClock:
    def __init__(self, zone: tzinfo) -> None:
        self._zone = zone

    def offset(self, time: int) -> int:
        offset = datetime.fromtimestamp(time, self._zone).utcoffset()
        assert offset is not None
        return int(offset.total_seconds())


class MeterClock:
    """The offsets that readings have. The clock changes in the quarter-hour of the first that shows it."""

    def __init__(self, rows: Iterable[Row] = ()) -> None:
        self._changes: list[int] = []
        self._offsets: list[int] = []
        for row in rows:
            self.add(row)

    def add(self, row: Row) -> None:
        if not self._offsets or row.utc_offset != self._offsets[-1]:
            self._changes.append(row.time - row.time % QUARTER_S)
            self._offsets.append(row.utc_offset)

    def offset(self, time: int) -> int:
        return self._offsets[max(0, bisect_right(self._changes, time) - 1)]


def instant(moment: datetime, clock: Clock) -> int:
    """A moment without a zone is on the clock."""
    if moment.tzinfo:
        return int(moment.timestamp())
    wall = int(moment.replace(tzinfo=UTC).timestamp())
    return wall - clock.offset(wall - clock.offset(wall))


def edges(length: str, clock: Clock, start: int, end: int) -> list[int]:
    """Where the periods begin and end, from the one that holds `start` to the one that holds `end`.

    Every zone is a whole number of quarter-hours from UTC. So trying each quarter-hour finds all edges,
    however long a clock change makes a day.
    """

    def is_edge(time: int) -> bool:
        before = time - QUARTER_S
        return LENGTHS[length](time, clock.offset(time)) != LENGTHS[length](before, clock.offset(before))

    time = start - start % QUARTER_S
    while not is_edge(time):
        time -= QUARTER_S
    found = [time]
    while found[-1] <= end:
        time += QUARTER_S
        if is_edge(time):
            found.append(time)
    return found
