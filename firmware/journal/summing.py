"""Sums the quarters of finished days into daily totals. The page does the same for today, in totals.js."""

import asyncio

from micropython import const

from firmware.journal import days, usage, weeks
from firmware.prices import store
from meterport.timestamps import Zone

if False:  # types only
    from collections.abc import Callable, Iterator

    from firmware.hub import Hub

# Members of a quarter's row, see usage.py, and of a day's totals, see days.py. The first six are alike.
_IMPORT = const(1)
_EXPORT = const(2)
_PEAK = const(5)
_ROW_ESTIMATED = const(6)
_ROW_TARIFFS = const(7)
_BASE = const(6)
_QUARTERS = const(7)
_ESTIMATED = const(8)
_TARIFFS = const(9)
_CURRENCY = const(13)
_BY_QUARTER = const(14)
_BY_HOUR = const(18)

_NO_CURRENCY = b"   "
_QUARTER_S = const(900)
_HOUR_S = const(3600)
_NIGHT_S = const(5 * 3600)  # from midnight: the sun is down and most people sleep


async def sum_next_day(hub: "Hub", is_outdated: "Callable[[], bool]") -> bool:
    """False if there is none, or its last quarters may yet come. A sum that is outdated is given up."""
    zone = Zone(hub.settings["time.zone"])
    begin = days.midnight(zone, days.first_open(hub))
    today = days.day_of(zone, hub.clock.now() or 0)
    end = days.midnight(zone, today)
    if begin >= end:
        return False
    totals: list = []
    for hour in _hours(usage.rows(weeks.records(begin, end), begin, days.midnight(zone, today + 1))):
        await asyncio.sleep_ms(0)
        if is_outdated():
            return True
        if not hour:
            continue
        day = days.day_of(zone, hour[0][0])
        if totals and totals[0] != day:  # its last quarters were never recorded
            return _store(hub, totals)
        if hour[0][0] >= end:  # nothing was recorded before today
            days.open_from(hub, day)
            break
        totals = totals or [day] + [-1] * 6 + [0] * 6 + [_NO_CURRENCY] + [0] * 8
        for row in hour:
            _add_use(totals, row)
        _add_worth(totals, hour)
        if hour[0][0] - days.midnight(zone, day) < _NIGHT_S:
            _note_base_load(totals, hour)
        if hour[-1][0] + _QUARTER_S == days.midnight(zone, day + 1):
            return _store(hub, totals)
    return False


def _hours(rows: "Iterator[list]") -> "Iterator[list[list]]":
    """The rows of each hour of the clock together. An empty list is a moment to pause."""
    hour: "list[list]" = []
    for row in rows:
        if not row:
            yield []
            continue
        if hour and hour[0][0] // _HOUR_S != row[0] // _HOUR_S:
            yield hour
            hour = []
        hour.append(row)
    yield hour


def _store(hub: "Hub", totals: list) -> bool:
    """A day whose first quarters have expired meanwhile keeps what it had."""
    before = days.read(totals[0])
    if not before or before[_QUARTERS] <= totals[_QUARTERS]:
        days.write(totals)
    return days.open_from(hub, totals[0] + 1)


def _add_use(totals: list, row: list) -> None:
    for member in range(_IMPORT, _PEAK):
        if row[member] is not None:
            totals[member] = max(totals[member], 0) + row[member]
    if row[_PEAK] is not None:
        totals[_PEAK] = max(totals[_PEAK], row[_PEAK])
    totals[_QUARTERS] += row[_IMPORT] is not None
    totals[_ESTIMATED] += row[_ROW_ESTIMATED]
    for tariff, use in enumerate(row[_ROW_TARIFFS:]):
        totals[_TARIFFS + tariff] += use or 0


def _add_worth(totals: list, hour: "list[list]") -> None:
    """A day has the currency of its first price. An hour's price is the mean of all four."""
    start = hour[0][0] // _HOUR_S * _HOUR_S
    prices = []
    for _, price, currency in store.between(start, start + _HOUR_S):
        if currency and totals[_CURRENCY] == _NO_CURRENCY:
            totals[_CURRENCY] = currency.encode()
        prices.append(price if currency.encode() == totals[_CURRENCY] else None)
    for offset, member in (0, _IMPORT), (2, _EXPORT):
        for row in hour:
            price = prices[(row[0] - start) // _QUARTER_S]
            if price is not None and row[member]:
                totals[_BY_QUARTER + offset] += row[member]
                totals[_BY_QUARTER + offset + 1] += row[member] * price
        if None not in prices:
            use = sum(row[member] or 0 for row in hour)
            totals[_BY_HOUR + offset] += use
            totals[_BY_HOUR + offset + 1] += (use * sum(prices) + 2) // 4  # type: ignore[arg-type]


def _note_base_load(totals: list, hour: "list[list]") -> None:
    """The night's quietest whole hour, whose Wh are its mean watts."""
    if len(hour) == 4 and all(row[_IMPORT] is not None and not row[_EXPORT] for row in hour):
        watts = sum(row[_IMPORT] for row in hour)
        totals[_BASE] = watts if totals[_BASE] < 0 else min(totals[_BASE], watts)
