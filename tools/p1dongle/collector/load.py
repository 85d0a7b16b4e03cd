"""Base load and peaks, from the power drawn from the grid."""

import heapq
import statistics
from datetime import datetime

from p1dongle.collector.payload import Row
from p1dongle.collector.periods import QUARTER_S, day_of
from p1dongle.collector.selection import local_time

MIN_COVERED_S = 600  # a quarter-hour with less has no trustworthy average
NIGHT_ENDS_AT_HOUR = 5  # solar panels hide the base load by day
PEAKS_LISTED = 5


class Load:
    """Each reading holds until the next, unless a gap follows it."""

    def __init__(self, gap_s: int) -> None:
        self.highest: tuple[float, Row] | None = None
        self._gap_s = gap_s
        self._latest: tuple[float, Row] | None = None
        self._quarter: tuple[int, Row] | None = None  # its start, and a reading from it
        self._joules = 0.0
        self._covered = 0
        self._daily_peaks: dict[int, tuple[float, datetime]] = {}
        self._nightly_lows: dict[int, float] = {}
        self._lowest: float | None = None

    def add(self, row: Row, watts: float) -> None:
        if self.highest is None or watts > self.highest[0]:
            self.highest = watts, row
        if self._latest and row.time - self._latest[1].time <= self._gap_s:
            self._hold(*self._latest, until=row.time)
        self._latest = watts, row

    def finish(self) -> None:
        self._close_quarter()

    def peaks(self) -> list[tuple[float, datetime]]:
        """The highest quarter-hour averages, one a day at most."""
        return heapq.nlargest(PEAKS_LISTED, self._daily_peaks.values())

    def base(self) -> tuple[float, str] | None:
        """Watts, and how they were found."""
        if self._nightly_lows:
            return statistics.median(self._nightly_lows.values()), "a typical night's quietest quarter-hour"
        if self._lowest is not None:
            return self._lowest, "the quietest quarter-hour; the period has no night"
        return None

    def _hold(self, watts: float, row: Row, until: int) -> None:
        time = row.time
        while time < until:
            start = time - time % QUARTER_S
            if self._quarter is None or self._quarter[0] != start:
                self._close_quarter()
                self._quarter = start, row
            seconds = min(until, start + QUARTER_S) - time
            self._joules += watts * seconds
            self._covered += seconds
            time += seconds

    def _close_quarter(self) -> None:
        if self._quarter and self._covered >= MIN_COVERED_S:
            start, row = self._quarter
            watts, when = self._joules / self._covered, local_time(start, row.utc_offset)
            day = day_of(start, row.utc_offset)
            if day not in self._daily_peaks or watts > self._daily_peaks[day][0]:
                self._daily_peaks[day] = watts, when
            if when.hour < NIGHT_ENDS_AT_HOUR:
                self._nightly_lows[day] = min(watts, self._nightly_lows.get(day, watts))
            self._lowest = watts if self._lowest is None else min(watts, self._lowest)
        self._joules, self._covered = 0.0, 0
