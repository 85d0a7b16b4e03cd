"""The files of the daily totals, which outlast the quarters: `days/<number>.d2`, version 2.

A record is the fields that daily.py names, with -1 for an unknown use, peak or base load, then the times at
which the day began and ended, and a checksum. `DayFiles` says where it lies. Of the eight after the
currency, each pair is the Wh that had a day-ahead price, and their worth at that price in billionths of the
currency. Any dynamic contract's cost follows from those, so no contract is stored with a day.

Version 1 ends after those eight. Its files are read as they are, until they expire.
"""

from micropython import const

from firmware.journal.day_files import DayFiles

if False:  # types only
    from collections.abc import Iterator

MAY_BE_UNKNOWN = (1, 2, 3, 4, 5, 6, 22, 23)
_ESTIMATED_QUARTERS = const(8)
CURRENCY = const(13)
START = const(29)
END = const(30)

DAYS_KEPT = const(1134)  # three years, and the quarters' six weeks
_DAYS_BEFORE_QUARTERS = const(1134 - 42)

FILES = DayFiles("days", ".d2", "<H6i2B4i3siqiqiqiq6iB2I")
_OLD = DayFiles("days", ".d1", "<H6i2B4i3siqiqiqiq")


def empty(day: int, start: int) -> list:
    totals: list = [day] + [-1 if member in MAY_BE_UNKNOWN else 0 for member in range(1, START)]
    totals[CURRENCY] = b"   "
    return totals + [start, start]


def read(day: int) -> tuple:
    """Empty if there is no such day. One of version 1 has 0 for its start and end."""
    return FILES.get(day) or _upgrade(_OLD.get(day))


def _upgrade(old: tuple) -> tuple:
    return old and old + (-1, -1, 0, 0, 0, 0, (old[_ESTIMATED_QUARTERS] + 3) // 4, 0, 0)


def between(first: int, end: int) -> "Iterator[tuple[int, tuple]]":
    """Each day in that span that may be stored, and what `read` would give."""
    spans = [span for span in (_OLD.span(), FILES.span()) if span]
    if spans:
        numbers = range(max(first, min(spans)[0]), min(end, max(span[1] for span in spans)))
        for day, new, old in zip(numbers, FILES.each(numbers), _OLD.each(numbers)):
            yield day, new or _upgrade(old)


def erase(first: int, end: int) -> None:
    for files in _OLD, FILES:
        for day in files.days(first, end):
            files.erase(day)


def expire(oldest_quarter_day: int) -> None:
    """Counted from the oldest quarter and not from today, so that a clock that is ahead costs nothing."""
    from firmware.journal import opening

    for files in _OLD, FILES, opening.FILES:
        files.keep(oldest_quarter_day - _DAYS_BEFORE_QUARTERS, 0xFFFF)
