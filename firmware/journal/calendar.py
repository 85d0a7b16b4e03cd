"""The owner's days. They are numbered from 2000, and times are UTC seconds since then."""

from micropython import const

if False:  # types only
    from meterport.timestamps import Zone

_DAY_S = const(86400)
_LATEST = 0xFFFF * _DAY_S  # a stored day's number has 16 bits


def day_of(zone: "Zone", time: int) -> int:
    return (time + zone.offset(time)) // _DAY_S


def midnight(zone: "Zone", day: int) -> int:
    return day * _DAY_S - zone.local_offset(day * _DAY_S)


def days_between(zone: "Zone", first: int, last: int) -> "tuple[int, int]":
    """The first day that begins in that span, and the first after it."""
    begin, end = (day_of(zone, max(0, min(time, _LATEST)) - 1) + 1 for time in (first, last))
    return begin, end
